reckon_library(checks
  SOURCES camera_watch.cc frame_check.cc frame_clock.cc intrinsics_check.cc lens_check.cc
          lens_views.cc projector_check.cc rig_check.cc rig_fit.cc depth_check.cc
          depth_lag.cc depth_registration.cc fixed_border.cc piled_features.cc range_residuals.cc still_regions.cc
  PUBLIC reckon::mapping
  PRIVATE absl::str_format reckon::vision OpenCV::core OpenCV::imgproc OpenCV::video)
reckon_build_in_batches()
