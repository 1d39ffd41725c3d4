reckon_library(test_support
  SOURCES drive.cc geometry.cc
  PUBLIC reckon::core reckon::simulation reckon::files hwy::hwy)
target_compile_options(reckon_test_support PRIVATE -O1)
