#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "reckon/server/clock.h"

struct redisContext;

namespace reckon::server {

// One blocking connection that comes back by itself. Not thread-safe.
class RedisConnection {
 public:
  // `url` is redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE]. A `password` that is given replaces
  // the URL's.
  static absl::StatusOr<RedisConnection> To(const std::string& url, const std::string& password,
                                            double timeout_s);

  // The strings of the reply. Arguments are sent as they are, never parsed. Any failure is
  // kUnavailable, and for a moment afterwards calls fail at once, so that a queue of them does not
  // wait out each timeout.
  absl::StatusOr<std::vector<std::string>> Call(const std::vector<std::string_view>& arguments);

 private:
  absl::Status Connect();
  absl::StatusOr<std::vector<std::string>> Send(const std::vector<std::string_view>& arguments);

  std::string host_;
  int port_ = 6379;
  std::string user_;
  std::string password_;
  std::string database_;
  double timeout_s_ = 1;
  std::shared_ptr<redisContext> context_;
  absl::Status failure_;
  Clock::time_point failed_at_;
};

}  // namespace reckon::server
