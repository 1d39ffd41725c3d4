reckon_library(inertial
  SOURCES acceleration_check.cc imu_buffer.cc imu_clock.cc imu_monitor.cc imu_stream.cc preintegration.cc
  PUBLIC reckon::sensors
  PRIVATE absl::str_format)
reckon_build_in_batches()
