reckon_library(inertial
  SOURCES gyroscope.cc imu_buffer.cc imu_monitor.cc imu_stream.cc inertial_fusion.cc
          inertial_window.cc preintegration.cc
  PUBLIC reckon::mapping
  PRIVATE Ceres::ceres)
