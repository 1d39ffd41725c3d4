reckon_library(geometry
  SOURCES camera.cc rig.cc rigid.cc sighting.cc triangulation.cc
  PUBLIC reckon::base)
