reckon_library(inertial
  SOURCES gyroscope.cc imu_buffer.cc imu_clock.cc imu_monitor.cc imu_stream.cc inertial_fusion.cc
          inertial_scale.cc inertial_window.cc preintegration.cc scale_belief.cc
  PUBLIC reckon::mapping
  PRIVATE absl::str_format Ceres::ceres)
reckon_build_in_batches()
