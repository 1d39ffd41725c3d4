reckon_library(checks
  SOURCES frame_check.cc frame_clock.cc intrinsics_check.cc lens_check.cc lens_views.cc rig_check.cc
  PUBLIC reckon::solvers
  PRIVATE absl::str_format reckon::vision OpenCV::core OpenCV::video)
