set(generated ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated})
file(GLOB protos CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} reckon/v1/*.proto
  reckon/state/v1/*.proto)

set(sources ${generated}/reckon/v1/odometry.grpc.pb.cc ${generated}/reckon/v1/odometry.grpc.pb.h)
foreach(proto IN LISTS protos)
  cmake_path(REMOVE_EXTENSION proto OUTPUT_VARIABLE stem)
  list(APPEND sources ${generated}/${stem}.pb.cc ${generated}/${stem}.pb.h)
endforeach()

add_custom_command(
  OUTPUT ${sources}
  COMMAND protobuf::protoc -I. --cpp_out=${generated} ${protos}
  COMMAND protobuf::protoc -I. --grpc_out=${generated}
          --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin> reckon/v1/odometry.proto
  DEPENDS ${protos}
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})

add_library(reckon_api STATIC ${sources})
add_library(reckon::api ALIAS reckon_api)
target_include_directories(reckon_api SYSTEM PUBLIC $<BUILD_INTERFACE:${generated}>)
target_link_libraries(reckon_api PUBLIC gRPC::grpc++ protobuf::libprotobuf)
target_compile_options(reckon_api PRIVATE -O1)

reckon_library(geometry_conversion
  SOURCES camera_conversion.cc geometry_conversion.cc
  PUBLIC reckon::api reckon::geometry)
