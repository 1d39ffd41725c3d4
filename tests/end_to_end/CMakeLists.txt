# Debian's interpreter is the one that sees Debian's Python packages.
find_program(RECKON_PYTHON python3 HINTS /usr/bin REQUIRED)

set(stubs ${PROJECT_BINARY_DIR}/python)
file(GLOB protos CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/proto/reckon/v1/*.proto)
add_custom_command(
  OUTPUT ${stubs}/reckon/v1/odometry_pb2.py
  COMMAND ${CMAKE_COMMAND} -E make_directory ${stubs}
  COMMAND protobuf::protoc -I${PROJECT_SOURCE_DIR}/proto --python_out=${stubs} --grpc_out=${stubs}
          --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_python_plugin> ${protos}
  DEPENDS ${protos})
add_custom_target(python_stubs ALL DEPENDS ${stubs}/reckon/v1/odometry_pb2.py)

# With the client's own modules beside the stubs, the folder is the Python package.
file(MAKE_DIRECTORY ${stubs}/reckon)
file(GLOB modules CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/client/python/reckon/*.py)
foreach(module IN LISTS modules)
  cmake_path(GET module FILENAME name)
  file(CREATE_LINK ${module} ${stubs}/reckon/${name} SYMBOLIC)
endforeach()

add_subdirectory(ros_peer)

file(GLOB files CONFIGURE_DEPENDS test_*.py)
foreach(file IN LISTS files)
  cmake_path(GET file STEM name)
  add_test(NAME end_to_end.${name}
    COMMAND ${RECKON_PYTHON} -B -m pytest -q -rs -p no:cacheprovider --skip-exit-code=77 ${file}
    WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(end_to_end.${name} PROPERTIES
    TIMEOUT 1200
    SKIP_RETURN_CODE 77
    ENVIRONMENT "RECKON_BUILD=${PROJECT_BINARY_DIR};PYTHONPATH=${stubs}")
endforeach()
# It plays at the recordings' own rates, and a busy machine would skip frames.
set_tests_properties(end_to_end.test_real_ros PROPERTIES RUN_SERIAL ON)
