reckon_library(geometry
  SOURCES camera.cc decompositions.cc rig.cc rigid.cc sighting.cc triangulation.cc
  PUBLIC reckon::base)
