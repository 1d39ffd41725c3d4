reckon_library(sensors
  SOURCES level_window.cc options.cc
  PUBLIC reckon::geometry)
