#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "reckon/server/store/eviction.h"

namespace reckon::server {

// What an owner asks the store to verify. Each covers a little, and in time they cover all.
struct Audit {
  // The store's checkpoint must include this request.
  uint64_t sequence = 0;
  // These must be as they were written.
  bool checkpoint = false;
  std::vector<uint32_t> parts;
};

// What the store holds for a session: a summary to list, and the state to resume from.
struct StoredSession {
  // A v1::Session.
  std::string summary;
  std::string checkpoint;
  // These are numbered from 0, and each stays until a later checkpoint replaces it. So this one
  // brings only those that changed after the revision that it `builds_on`; all, if that is 0.
  std::map<uint32_t, std::string> parts;
  uint64_t builds_on = 0;
  uint64_t revision = 0;
  // The last request included.
  uint64_t sequence = 0;
  // Of the store once it has taken this.
  Audit audit;
  // No stream has the session any more.
  bool is_detached = false;

  size_t bytes() const {
    size_t sum = checkpoint.size();
    for (const auto& [number, part] : parts) sum += part.size();
    return sum;
  }

  // The checkpoint with the parts appended.
  std::string Joined() const {
    std::string joined;
    joined.reserve(bytes());
    joined += checkpoint;
    for (const auto& [number, part] : parts) joined += part;
    return joined;
  }
};

// What a resume gets from the store.
struct Claimed {
  // The token to write with.
  std::string owner;
  // With the parts appended. Of a closed session, what Close was given.
  std::string checkpoint;
  bool is_closed = false;
  // Nothing was taken over: the store lacks what the session's holder may be about to write.
  bool is_early = false;
};

// Where checkpoints outlive their stream. Calls block, and come from one thread.
//
// Whoever holds a session has an `owner` token for it, and only the latest holder's writes are
// taken. An unreachable store gives kUnavailable, and a session that is not there kNotFound with
// the reason.
class Store {
 public:
  virtual ~Store() = default;

  // kAborted if another owner has claimed the session, kNotFound if it was deleted, and kDataLoss
  // if the store lacks the revision that this builds on or fails the audit.
  virtual absl::Status Put(const SessionKey& key, const std::string& owner,
                           StoredSession session) = 0;

  // Lengthens the life of a session that `owner` holds. kDataLoss if the store no longer has it
  // or fails the audit, and otherwise the errors of Put.
  virtual absl::Status Touch(const SessionKey& key, const std::string& owner,
                             const Audit& audit) = 0;

  // Takes the session over, unless it is closed. `token` must be unique. Only a caller that
  // `can_wait` is told that it is early.
  virtual absl::StatusOr<Claimed> Claim(const SessionKey& key, const std::string& token,
                                        bool can_wait) = 0;

  // The checkpoint with the parts appended. The session stays with its owner.
  virtual absl::StatusOr<std::string> Read(const SessionKey& key) = 0;

  virtual absl::StatusOr<std::string> Summary(const SessionKey& key) = 0;

  // The summaries of up to `count` of a tenant's sessions with an id after `after.id`, in order of
  // id.
  virtual absl::StatusOr<std::vector<std::string>> List(const SessionKey& after, size_t count) = 0;

  // Leaves a mark that stops any owner from writing it again. With an `owner`, only if it still is
  // that.
  virtual absl::Status Delete(const SessionKey& key, const std::string& owner = "") = 0;

  // As Delete, but Claim still finds the `checkpoint` of `last`, until that expires or is deleted.
  virtual absl::Status Close(const SessionKey& key, const std::string& owner,
                             StoredSession last) = 0;

  // kFailedPrecondition, with the reason, if the store answers but can never do all of the above.
  virtual absl::Status Check() { return absl::OkStatus(); }

  // The name of a policy by which the store drops sessions unasked and unreported, if it has one.
  virtual std::string OwnEvictionPolicy() { return ""; }

  void set_eviction(EvictionPolicy policy) { eviction_ = std::move(policy); }
  const EvictionPolicy& eviction() const { return eviction_; }

 private:
  EvictionPolicy eviction_;
};

inline absl::Status NeverStored() {
  return absl::NotFoundError("session_id: there is no such session");
}
inline absl::Status WasDeleted() {
  return absl::NotFoundError("session_id: there is no such session; it was closed or deleted");
}
inline absl::Status HasExpired() {
  return absl::NotFoundError("session_id: there is no such session; its checkpoint has expired");
}
inline absl::Status WasEvicted() {
  return absl::NotFoundError(
      "session_id: there is no such session; it was evicted from a full store");
}
inline absl::Status WasLost() { return absl::DataLossError("the store has lost the session"); }
inline absl::Status WasDamaged() {
  return absl::DataLossError("the store has damaged the session");
}
inline absl::Status TakenOver() {
  return absl::AbortedError("the session was resumed on another stream");
}

// It evicts beyond `max_bytes`.
std::unique_ptr<Store> MakeMemoryStore(double ttl_s, size_t max_bytes);

class RedisConnection;
std::unique_ptr<Store> MakeRedisStore(RedisConnection redis, double ttl_s);

}  // namespace reckon::server
