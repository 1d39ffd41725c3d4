reckon_library(inertial
  SOURCES gyroscope.cc imu_buffer.cc
  PUBLIC reckon::geometry)
