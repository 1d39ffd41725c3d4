reckon_library(simulation
  SOURCES path.cc raster_kernels.cc ray_caster.cc renderer.cc room.cc scene.cc simulated_rig.cc
          street.cc texture.cc
  PUBLIC reckon::geometry
  PRIVATE reckon::vision hwy::hwy)
reckon_build_in_batches(raster_kernels.cc)
