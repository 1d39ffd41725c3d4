reckon_library(checks
  SOURCES frame_check.cc frame_clock.cc rig_check.cc
  PUBLIC reckon::geometry
  PRIVATE reckon::vision OpenCV::core OpenCV::video)
