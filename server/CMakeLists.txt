find_package(spdlog CONFIG REQUIRED)
find_package(CLI11 CONFIG REQUIRED)
pkg_check_modules(Decoders REQUIRED IMPORTED_TARGET libturbojpeg spng)
pkg_check_modules(Storage REQUIRED IMPORTED_TARGET hiredis zlib)
pkg_check_modules(Prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core prometheus-cpp-pull)

reckon_library(server
  SOURCES batch.cc checkpoint.cc host.cc log.cc metrics.cc probe.cc server.cc service.cc session.cc
          session_checkpoint.cc session_keeper.cc session_table.cc tenants.cc track_stream.cc
          worker_pool.cc store/memory_store.cc store/redis_connection.cc store/redis_store.cc
          wire/decode_image.cc wire/parse_message.cc wire/parse_request.cc wire/read_geometry.cc
          wire/read_input.cc wire/read_open.cc wire/relative_pose.cc wire/write_estimate.cc
  PUBLIC reckon::geometry_conversion reckon::core absl::cord
  PRIVATE reckon::solvers gRPC::grpc++_reflection spdlog::spdlog glog::glog OpenCV::core OpenCV::imgproc PkgConfig::Decoders
          PkgConfig::Prometheus PkgConfig::Storage)
reckon_build_quickly(reckon_server)
target_compile_options(reckon_server PRIVATE -O3)

reckon_program(reckond SOURCES flags.cc main.cc LIBRARIES reckon::server CLI11::CLI11 OpenCV::core)
target_compile_definitions(reckond PRIVATE RECKON_VERSION="${PROJECT_VERSION}")
reckon_build_quickly(reckond)
