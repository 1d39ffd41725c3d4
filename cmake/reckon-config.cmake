# find_package(reckon) defines reckon::client and reckon::core.
enable_language(C)  # gRPC's and Ceres's packages run C checks.
include(${CMAKE_CURRENT_LIST_DIR}/dependencies.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/reckon-targets.cmake)
