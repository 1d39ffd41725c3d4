reckon_library(vision
  SOURCES affine_patch.cc affine_patch_kernel.cc brief.cc corner_index.cc fast.cc mask.cc
          spacing_grid.cc
  PUBLIC reckon::geometry
  PRIVATE hwy::hwy OpenCV::core OpenCV::imgproc)
