#pragma once

#include <cstdint>
#include <string>

namespace reckon::server {

// What clients may ask of one replica. flags.cc describes each.
struct Limits {
  int max_message_mib = 64;
  int max_image_side = 8192;
  int max_image_mpx = 16;
  int max_features = 20'000;
  int max_matches = 1'000'000;
  int max_problems = 10'000;
  int max_imu_seconds = 60;
  int max_sessions = 64;
  int max_streams = 1024;
  int max_queued_mib = 512;
  // 0 is no limit. The flag's 0 becomes a share of the container's memory before it gets here.
  int max_session_mib = 0;
  int max_map_mib = 2048;
  int max_watchers = 1024;
  bool takes_h264 = true;
};

// flags.cc describes each of these.
struct ServerOptions {
  std::string listen = "127.0.0.1:50051";
  std::string metrics_listen = "127.0.0.1:9464";
  int workers = 0;
  double idle_timeout_s = 300;
  std::string log_level = "info";
  std::string health_listen;
  double keepalive_s = 20;
  double drain_timeout_s = 10;
  bool probe = false;

  std::string store = "memory";
  std::string store_password_file;
  std::string store_tls_ca;
  std::string store_tls_cert;
  std::string store_tls_key;
  double store_timeout_s = 1;
  int memory_store_mib = 256;
  int checkpoint_frames = 30;
  double checkpoint_ttl_s = 600;
  std::string map_dir;

  std::string tls_cert;
  std::string tls_key;
  std::string tls_client_ca;
  std::string tokens_file;

  std::string record_dir;
  std::string record_match;
  int record_mib = 1024;

  Limits limits;
};

}  // namespace reckon::server
