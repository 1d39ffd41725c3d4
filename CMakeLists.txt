cmake_minimum_required(VERSION 3.25)
project(reckon VERSION 0.1.0 DESCRIPTION "Visual odometry as a service" LANGUAGES C CXX)

option(RECKON_BUILD_TESTS "Build the tests and benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(RECKON_WERROR "Treat compiler warnings as errors" ${PROJECT_IS_TOP_LEVEL})

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

include(cmake/targets.cmake)
include(cmake/dependencies.cmake)

add_subdirectory(proto)
add_subdirectory(core)
add_subdirectory(images)
add_subdirectory(server)
add_subdirectory(client)

if(PROJECT_IS_TOP_LEVEL)
  include(cmake/install.cmake)
endif()

if(RECKON_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
