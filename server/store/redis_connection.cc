#include "reckon/server/store/redis_connection.h"

#include <hiredis/hiredis.h>

#include <tuple>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "reckon/core/base/field_error.h"

namespace reckon::server {
namespace {

constexpr double kRetryAfterS = 0.5;

absl::Status RedisFailed(const std::string& cause) {
  return absl::UnavailableError("the checkpoint store is unavailable: " + cause);
}

constexpr char kAnswered[] = "Redis answered ";

// Only the code, since an error's text can quote the arguments, and so the password. Redis 6 wraps
// the error of a command in a script: "ERR Error running script (...): ...: -READONLY You can't".
std::string CodeOf(std::string_view error) {
  if (const size_t inner = error.find(": -");
      error.starts_with("ERR Error running script") && inner != std::string_view::npos)
    error.remove_prefix(inner + 3);
  return std::string(error.substr(0, error.find(' ')));
}

std::string PercentDecoded(const std::string& text) {
  std::string decoded;
  for (size_t i = 0; i < text.size(); ++i) {
    const bool is_escape = text[i] == '%' && i + 2 < text.size() &&
                           absl::ascii_isxdigit(text[i + 1]) && absl::ascii_isxdigit(text[i + 2]);
    decoded += is_escape ? absl::HexStringToBytes(text.substr(i + 1, 2))[0] : text[i];
    if (is_escape) i += 2;
  }
  return decoded;
}

}  // namespace

std::string RedisErrorCode(const absl::Status& status) {
  absl::string_view code = status.message();
  return absl::ConsumePrefix(&code, RedisFailed(kAnswered).message()) ? std::string(code) : "";
}

absl::StatusOr<RedisConnection> RedisConnection::To(const std::string& url,
                                                    const std::string& password,
                                                    const RedisTls& tls, double timeout_s) {
  // The URL may hold a password, so the error does not repeat it.
  const absl::Status malformed = absl::InvalidArgumentError(
      "--store must be 'memory' or redis[s]://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE]");
  using Halves = std::pair<std::string, std::string>;
  RedisConnection redis;
  redis.timeout_s_ = timeout_s;
  absl::string_view rest = url;
  if (absl::ConsumePrefix(&rest, "rediss://")) {
    RECKON_RETURN_IF_ERROR(redis.tls_.emplace(tls).Check());
  } else if (!absl::ConsumePrefix(&rest, "redis://")) {
    return malformed;
  }
  Login written;
  if (const size_t at = rest.rfind('@'); at != absl::string_view::npos) {
    std::tie(written.user, written.password) =
        Halves(absl::StrSplit(rest.substr(0, at), absl::MaxSplits(':', 1)));
    rest.remove_prefix(at + 1);
  }
  const Login decoded{PercentDecoded(written.user),
                      password.empty() ? PercentDecoded(written.password) : password};
  if (!decoded.password.empty()) redis.logins_.push_back(decoded);
  // A URL from before they were decoded may mean its percent signs as they stand.
  if (password.empty() && decoded.password != written.password) redis.logins_.push_back(written);
  std::tie(redis.host_, redis.database_) = Halves(absl::StrSplit(rest, absl::MaxSplits('/', 1)));
  if (const size_t colon = redis.host_.rfind(':');
      colon != std::string::npos && !redis.host_.ends_with(']')) {
    if (!absl::SimpleAtoi(redis.host_.substr(colon + 1), &redis.port_)) return malformed;
    redis.host_.resize(colon);
  }
  std::erase_if(redis.host_, [](char c) { return c == '[' || c == ']'; });
  if (redis.host_.empty()) return malformed;
  return redis;
}

absl::Status RedisConnection::Connect() {
  absl::StatusOr<RedisSocket> socket = RedisSocket::Connect(host_, port_, tls_, timeout_s_);
  if (!socket.ok()) return RedisFailed(std::string(socket.status().message()));
  socket_ = *std::move(socket);
  absl::Status status;
  for (const auto& [user, password] : logins_) {
    status = (user.empty() ? Send({"AUTH", password}) : Send({"AUTH", user, password})).status();
    if (RedisErrorCode(status) != "WRONGPASS") break;
  }
  if (status.ok() && !database_.empty()) status = Send({"SELECT", database_}).status();
  if (!status.ok()) socket_.reset();
  return status;
}

absl::StatusOr<std::vector<std::string>> RedisConnection::Send(
    const std::vector<std::string_view>& arguments) {
  const absl::StatusOr<std::shared_ptr<redisReply>> answer = socket_.value().Exchange(arguments);
  was_closed_ = absl::IsUnavailable(answer.status());
  if (!answer.ok()) {
    socket_.reset();
    return RedisFailed(std::string(answer.status().message()));
  }
  const redisReply& reply = **answer;
  if (reply.type == REDIS_REPLY_ERROR) {
    const std::string code = CodeOf({reply.str, reply.len});
    // The name of a primary that has become a replica may by now lead to the new one.
    if (code == "READONLY" || code == "MASTERDOWN" || code == "NOAUTH") socket_.reset();
    return RedisFailed(kAnswered + code);
  }
  std::vector<std::string> strings;
  if (reply.type == REDIS_REPLY_STRING) strings.emplace_back(reply.str, reply.len);
  for (size_t i = 0; i < reply.elements; ++i) {
    const redisReply& element = *reply.element[i];
    strings.push_back(element.str != nullptr ? std::string(element.str, element.len) : "");
  }
  return strings;
}

absl::StatusOr<std::vector<std::string>> RedisConnection::Call(
    const std::vector<std::string_view>& arguments) {
  if (!socket_ && !failure_.ok() && SecondsSince(failed_at_) < kRetryAfterS) return failure_;
  absl::StatusOr<std::vector<std::string>> reply;
  const bool was_connected = socket_.has_value();
  if (was_connected) reply = Send(arguments);
  // A connection that was closed while idle deserves a second try; one that timed out does not.
  if (!was_connected || was_closed_) {
    const absl::Status connected = Connect();
    reply = connected.ok() ? Send(arguments) : connected;
  }
  failure_ = reply.status();
  if (!socket_) failed_at_ = Clock::now();
  return reply;
}

}  // namespace reckon::server
