#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

struct bio_st;
struct redisContext;
struct redisReply;

namespace reckon::server {

// PEM files. They are read for each connection, so a renewal needs no restart.
struct RedisTls {
  // Empty for the system's authorities.
  std::string ca;
  // Empty unless Redis asks its clients for a certificate.
  std::string cert;
  std::string key;

  // The error names the file that cannot be used.
  absl::Status Check() const;
};

// A blocking connection to Redis, with or without TLS. Debian's hiredis (0.14) has no TLS, so it
// connects, formats and parses, and OpenSSL carries the bytes. Of no use after any error.
class RedisSocket {
 public:
  // With `tls`, Redis's certificate must be for `host`.
  static absl::StatusOr<RedisSocket> Connect(const std::string& host, int port,
                                             const std::optional<RedisTls>& tls, double timeout_s);

  // kDeadlineExceeded if Redis was silent for the timeout. Redis's own errors are replies.
  absl::StatusOr<std::shared_ptr<redisReply>> Exchange(
      const std::vector<std::string_view>& arguments);

 private:
  absl::Status StartTls(const std::string& host, const RedisTls& tls);
  absl::Status Write(std::string_view bytes);

  std::shared_ptr<redisContext> context_;
  std::shared_ptr<bio_st> stream_;
};

}  // namespace reckon::server
