find_package(spdlog CONFIG REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(CLI11 CONFIG REQUIRED)
pkg_check_modules(Storage REQUIRED IMPORTED_TARGET hiredis zlib)
pkg_check_modules(Prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core libmicrohttpd)

# What every module of the server may use.
reckon_library(server_base
  SOURCES authentication.cc fatal_signal.cc host.cc log.cc metrics.cc metrics_endpoint.cc renewable_tls.cc
          tenants.cc worker_pool.cc
  PUBLIC reckon::api reckon::base absl::str_format
  PRIVATE absl::symbolize spdlog::spdlog glog::glog OpenSSL::Crypto PkgConfig::Prometheus)

reckon_library(wire
  SOURCES wire/decode_image.cc wire/map_page.cc
          wire/parse_message.cc wire/parse_request.cc
          wire/read_geometry.cc wire/read_input.cc wire/read_open.cc wire/relative_pose.cc
          wire/unpack_message.cc wire/wire_walker.cc wire/write_estimate.cc
          wire/decode_depth.cc wire/image_query.cc wire/map_file.cc wire/h264_cameras.cc
          wire/absolute_pose.cc
  PUBLIC reckon::geometry_conversion reckon::images reckon::core reckon::maps absl::cord
  PRIVATE OpenCV::core OpenCV::imgproc PkgConfig::Storage)

reckon_library(store
  SOURCES store/eviction.cc store/memory_store.cc store/redis_connection.cc store/redis_socket.cc
          store/redis_store.cc store/folder_blobs.cc store/redis_blobs.cc store/watch_relay.cc
  PUBLIC reckon::server_base
  PRIVATE PkgConfig::Storage OpenSSL::SSL)

reckon_library(map_library
  SOURCES maps/map_cache.cc maps/map_library.cc maps/map_store.cc maps/map_transfer.cc
          maps/spilled_places.cc
  PUBLIC reckon::store reckon::wire
  PRIVATE PkgConfig::Storage)

reckon_library(sessions
  SOURCES sessions/checkpoint.cc sessions/request_recorder.cc sessions/session.cc
          sessions/session_checkpoint.cc sessions/session_persister.cc sessions/session_memory.cc
          sessions/session_table.cc sessions/stream_table.cc
  PUBLIC reckon::map_library
  PRIVATE PkgConfig::Storage)

reckon_library(watch_hub
  SOURCES watch/audience.cc watch/watch_hub.cc
  PUBLIC reckon::sessions)

reckon_library(rpc
  SOURCES rpc/batch.cc rpc/conversation.cc rpc/get_map.cc rpc/service.cc rpc/track_stream.cc
          rpc/unary_call.cc rpc/localise_images.cc rpc/relative_poses.cc rpc/save_map.cc
          rpc/session_access.cc rpc/stored_maps.cc rpc/watch_stream.cc rpc/absolute_poses.cc
          rpc/live_skipping.cc
  PUBLIC reckon::watch_hub)

reckon_library(server
  SOURCES probe.cc server.cc
  PUBLIC reckon::rpc
  PRIVATE gRPC::grpc++_reflection)

reckon_build_quickly(reckon_server_base reckon_wire reckon_store reckon_sessions reckon_rpc
                     reckon_map_library reckon_watch_hub reckon_server)
target_compile_options(reckon_wire PRIVATE -O3)

reckon_program(reckond SOURCES flags.cc main.cc LIBRARIES reckon::server CLI11::CLI11)
target_compile_definitions(reckond PRIVATE RECKON_VERSION="${PROJECT_VERSION}")
reckon_build_quickly(reckond)
