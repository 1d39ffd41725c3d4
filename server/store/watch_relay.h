#pragma once

#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "reckon/server/store/redis_connection.h"
#include "reckon/server/store/session_key.h"

namespace reckon::server {

// What a session's watchers want of it. Each includes those before.
enum class Interest { kNone, kEstimates, kThumbnails };

// Carries a session's newest updates through Redis, from the replica that holds it to those that
// have its watchers. Both sides poll, so neither needs to know the other, and all keys expire
// within seconds. Calls block, and come from one thread.
class WatchRelay {
 public:
  // Each with its sequence, in that order.
  using Updates = std::vector<std::pair<uint64_t, std::string>>;

  // How many of a session's are kept.
  static constexpr size_t kKeptUpdates = 32;

  explicit WatchRelay(RedisConnection redis) : redis_(std::move(redis)) {}

  // Renews the interest, and gives the updates that are later than `sequence`.
  absl::StatusOr<std::vector<std::string>> Fetch(const SessionKey& key, Interest interest,
                                                 uint64_t sequence);

  // That of other replicas, for each key.
  absl::StatusOr<std::vector<Interest>> InterestIn(const std::vector<SessionKey>& keys);
  absl::Status Publish(const SessionKey& key, const Updates& updates);

 private:
  absl::StatusOr<std::vector<std::string>> Run(std::string_view script,
                                               const std::vector<std::string>& keys,
                                               const std::vector<std::string>& arguments);

  RedisConnection redis_;
};

}  // namespace reckon::server
