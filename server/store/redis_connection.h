#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "reckon/server/clock.h"
#include "reckon/server/store/redis_socket.h"

namespace reckon::server {

// The first word of Redis's own error, such as "OOM". Empty if it gave none.
std::string RedisErrorCode(const absl::Status& status);

// One blocking connection that comes back by itself. Not thread-safe.
class RedisConnection {
 public:
  // `url` is redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE], with percent-encoding, or the same
  // with rediss:// for TLS. A `password` that is given replaces the URL's.
  static absl::StatusOr<RedisConnection> To(const std::string& url, const std::string& password,
                                            const RedisTls& tls, double timeout_s);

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
  // Drops the socket if it cannot serve on.
  absl::StatusOr<std::vector<std::string>> Send(const std::vector<std::string_view>& arguments);

  std::string host_;
  int port_ = 6379;
  // Tried in turn.
  std::vector<Login> logins_;
  std::string database_;
  double timeout_s_ = 1;
  std::optional<RedisTls> tls_;
  std::optional<RedisSocket> socket_;
  // Whether the last Send found the connection closed, as opposed to silent or refusing.
  bool was_closed_ = false;
  absl::Status failure_;
  Clock::time_point failed_at_;
};

}  // namespace reckon::server
