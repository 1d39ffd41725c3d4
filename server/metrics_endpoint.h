#pragma once

#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"

struct MHD_Daemon;

namespace reckon::server {

// Serves GET /metrics over HTTP, from one thread that never waits for a client. Anyone may reach
// it, so connections, their memory and their silence are bounded.
class MetricsEndpoint {
 public:
  // `page` makes the text, on that thread.
  explicit MetricsEndpoint(std::function<std::string()> page) : page_(std::move(page)) {}
  ~MetricsEndpoint();
  MetricsEndpoint(const MetricsEndpoint&) = delete;
  MetricsEndpoint& operator=(const MetricsEndpoint&) = delete;

  // `address` is [HOST:]PORT. Returns the port.
  absl::StatusOr<int> Listen(const std::string& address);

 private:
  std::function<std::string()> page_;
  MHD_Daemon* daemon_ = nullptr;
};

}  // namespace reckon::server
