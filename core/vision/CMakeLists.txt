reckon_library(vision
  SOURCES affine_patch.cc affine_patch_kernel.cc brief.cc cell_gradients.cc conditioning.cc corner_index.cc
          dense_flow.cc even_spread.cc fast.cc halving.cc mask.cc patch_search.cc pyramid.cc shi_tomasi.cc
          small_patch_kernel.cc spacing_grid.cc wide_matching.cc
          depth_map.cc flow_image.cc surface_grid.cc surface_kernel.cc view_outline.cc
  PUBLIC reckon::geometry
  PRIVATE hwy::hwy OpenCV::core OpenCV::features2d OpenCV::imgproc
          OpenCV::video)
reckon_build_in_batches(affine_patch_kernel.cc brief.cc cell_gradients.cc fast.cc halving.cc shi_tomasi.cc small_patch_kernel.cc
                        surface_kernel.cc)
