reckon_library(test_support
  SOURCES drive.cc geometry.cc two_view.cc
  PUBLIC reckon::core reckon::solvers reckon::simulation reckon::files hwy::hwy)
target_compile_options(reckon_test_support PRIVATE -O1)
