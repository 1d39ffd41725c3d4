reckon_library(scan
  SOURCES adjustment.cc frame_poses.cc lens.cc model.cc observer.cc resection.cc revisits.cc scan.cc
          seeding.cc splice.cc
  PUBLIC reckon::maps reckon::tracking
  PRIVATE Ceres::ceres)
reckon_build_in_batches()
