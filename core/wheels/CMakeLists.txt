reckon_library(wheels
  SOURCES wheel_buffer.cc wheel_model.cc wheel_monitor.cc
  PUBLIC reckon::sensors)
reckon_build_in_batches()
