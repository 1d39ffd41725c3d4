#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "reckon/server/clock.h"

struct redisContext;

namespace reckon::server {

// The first word of Redis's own error, such as "OOM". Empty if it gave none.
std::string RedisErrorCode(const absl::Status& status);

// One blocking connection that comes back by itself. Not thread-safe.
class RedisConnection {
 public:
  // `url` is redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE], with percent-encoding. A `password`
  // that is given replaces the URL's.
  static absl::StatusOr<RedisConnection> To(const std::string& url, const std::string& password,
                                            double timeout_s);

  // The strings of the reply. Arguments are sent as they are, never parsed. Any failure is
  // kUnavailable. For a moment after a failed connection calls fail at once, so that a queue of
  // them does not wait out each timeout.
  absl::StatusOr<std::vector<std::string>> Call(const std::vector<std::string_view>& arguments);

 private:
  struct Login {
    std::string user;
    std::string password;
  };

  absl::Status Connect();
  // Whether the connection can serve on after a failed call.
  bool Survives(const absl::Status& failure) const;
  absl::StatusOr<std::vector<std::string>> Send(const std::vector<std::string_view>& arguments);

  std::string host_;
  int port_ = 6379;
  // Tried in turn.
  std::vector<Login> logins_;
  std::string database_;
  double timeout_s_ = 1;
  std::shared_ptr<redisContext> context_;
  absl::Status failure_;
  Clock::time_point failed_at_;
};

}  // namespace reckon::server
