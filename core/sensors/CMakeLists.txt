reckon_library(sensors
  SOURCES options.cc
  PUBLIC reckon::geometry)
