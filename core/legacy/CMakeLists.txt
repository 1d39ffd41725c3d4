reckon_library(legacy
  SOURCES checkpoint.cc convert.cc convert_odometry.cc format1.cc
  PUBLIC reckon::geometry
  PRIVATE reckon::vision)
reckon_build_quickly(reckon_legacy)
