reckon_library(test_support
  SOURCES degrade.cc drive.cc flow_drive.cc geometry.cc seeds.cc two_view.cc
  PUBLIC reckon::core reckon::solvers reckon::simulation reckon::recordings hwy::hwy
         GTest::gtest)
reckon_build_quickly(reckon_test_support)
