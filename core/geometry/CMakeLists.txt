reckon_library(geometry
  SOURCES camera.cc rig.cc rigid.cc
  PUBLIC reckon::base Eigen3::Eigen)
