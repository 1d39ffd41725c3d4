reckon_library(core
  SOURCES factory.cc options.cc
  PUBLIC reckon::geometry)
