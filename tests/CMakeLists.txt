find_package(GTest CONFIG REQUIRED)
include(GoogleTest)

# reckon_test(<name> <libraries>...) builds bin/<name> from every *_test.cc below the folder.
function(reckon_test name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *_test.cc)
  reckon_program(${name} SOURCES ${sources} LIBRARIES ${ARGN} GTest::gmock_main)
  reckon_build_quickly(${name})
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
    PROPERTIES TIMEOUT 900)
endfunction()

if(RECKON_CORE_ONLY)
  add_subdirectory(arm)
  return()
endif()

add_subdirectory(support)
add_subdirectory(core)
add_subdirectory(server)
add_subdirectory(client)
add_subdirectory(fuzz)
add_subdirectory(end_to_end)
add_subdirectory(bench)
