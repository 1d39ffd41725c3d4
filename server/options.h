#pragma once

#include <cstdint>
#include <string>

namespace reckon::server {

struct Limits {
  int max_message_mib = 64;
  int max_image_side = 8192;
  int max_image_mpx = 16;
  int max_features = 20'000;
  int max_matches = 1'000'000;
  int max_problems = 10'000;
  int max_imu_seconds = 60;
  int max_sessions = 64;
};

// flags.cc describes each of these.
struct ServerOptions {
  std::string listen = "127.0.0.1:50051";
  std::string metrics_listen = "127.0.0.1:9464";
  int workers = 0;
  double idle_timeout_s = 300;
  std::string log_level = "info";
  Limits limits;
};

}  // namespace reckon::server
