find_package(fastrtps CONFIG REQUIRED)
find_program(RECKON_FASTDDSGEN fastddsgen REQUIRED)

set(generated ${PROJECT_BINARY_DIR}/generated/ros_peer)
file(MAKE_DIRECTORY ${generated})
set(sources ${generated}/Messages.cxx ${generated}/MessagesPubSubTypes.cxx)
add_custom_command(
  OUTPUT ${sources}
  COMMAND ${RECKON_FASTDDSGEN} -replace -cs -d ${generated} Messages.idl
  DEPENDS Messages.idl
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
add_library(ros_peer_types STATIC ${sources})
target_include_directories(ros_peer_types SYSTEM PUBLIC ${generated})
target_link_libraries(ros_peer_types PUBLIC fastrtps fastcdr)
target_compile_options(ros_peer_types PRIVATE -O0)

reckon_program(ros_peer SOURCES peer.cc LIBRARIES ros_peer_types)
target_compile_options(ros_peer PRIVATE -O0)
