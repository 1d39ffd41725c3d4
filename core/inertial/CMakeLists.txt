reckon_library(inertial
  SOURCES gyroscope.cc imu_buffer.cc imu_monitor.cc inertial_window.cc preintegration.cc
  PUBLIC reckon::geometry
  PRIVATE Ceres::ceres)
