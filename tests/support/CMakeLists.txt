reckon_library(test_support
  SOURCES degrade.cc drive.cc flow_drive.cc geometry.cc two_view.cc
  PUBLIC reckon::core reckon::solvers reckon::simulation reckon::recordings hwy::hwy)
reckon_build_quickly(reckon_test_support)
