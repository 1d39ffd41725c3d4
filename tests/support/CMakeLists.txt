reckon_library(test_support
  SOURCES degrade.cc drive.cc flow_drive.cc geometry.cc mapping.cc seeds.cc two_view.cc
  PUBLIC reckon::core reckon::maps reckon::solvers reckon::simulation reckon::recordings hwy::hwy
         GTest::gtest)
reckon_build_quickly(reckon_test_support)

foreach(name sse4 avx2)
  string(TOUPPER HWY_${name} target)
  add_library(cap_${name} MODULE cap_instruction_set.cc)
  reckon_set_defaults(cap_${name})
  target_link_libraries(cap_${name} PRIVATE hwy::hwy)
  target_compile_definitions(cap_${name} PRIVATE RECKON_BEST_TARGET=${target})
  set_target_properties(cap_${name} PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
endforeach()
