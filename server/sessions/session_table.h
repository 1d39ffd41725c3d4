#pragma once

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <vector>

#include "absl/status/status.h"
#include "reckon/server/sessions/session.h"
#include "reckon/server/sessions/stream_table.h"
#include "reckon/server/tenants.h"

namespace reckon::server {

// The sessions of this replica, and who may have another. Thread-safe, and it never calls a stream
// with its lock held.
class SessionTable {
 public:
  enum class Arrival { kNew, kResumed };

  // `allow_in_transit` is told each change of what the sessions may have in gRPC's buffers.
  SessionTable(const Limits& limits, Metrics& metrics,
               std::function<void(int64_t)> allow_in_transit = {});

  // kResourceExhausted, counted as a refusal, if there is no room for a new session of any size.
  absl::Status CheckRoom(const Tenant& tenant) const;

  absl::Status Add(const Tenant& tenant, std::shared_ptr<Session> session,
                   std::shared_ptr<StreamControl> stream, Arrival arrival = Arrival::kNew);
  void Remove(const Session& session, const char* cause);

  // Takes bytes of the same budget for a map, until the result is dropped. That must be before this
  // goes.
  absl::StatusOr<std::shared_ptr<void>> Reserve(const Tenant& tenant, int64_t bytes);

  // Null if it is not here.
  std::shared_ptr<Session> Find(const SessionKey& key) const;
  std::optional<v1::Session> Get(const SessionKey& key) const;

  std::vector<SessionKey> Keys() const;

  // Up to `count` of a tenant's sessions with an id after `after.id`, in order of id.
  std::vector<v1::Session> List(const SessionKey& after, size_t count) const;

  // Removes a session and ends its stream; with `only`, only if it is that very object. False if it
  // is not here.
  bool End(const SessionKey& key, const absl::Status& status, const char* cause,
           const Session* only = nullptr);

 private:
  struct Entry {
    std::shared_ptr<Session> session;
    std::shared_ptr<StreamControl> stream;
    int64_t reserved_bytes = 0;
  };

  absl::Status CheckRoomLocked(const Tenant& tenant, int64_t bytes, Arrival arrival) const;
  absl::Status CheckMemoryLocked(const Tenant& tenant, const char* what, int64_t bytes) const;
  // `sign` is 1 for an entry that comes, and -1 for one that goes.
  void Book(const Entry& entry, int sign);

  const Limits& limits_;
  const int64_t budget_bytes_ = int64_t{limits_.max_session_mib} << 20;
  Metrics& metrics_;
  const std::function<void(int64_t)> allow_in_transit_;
  mutable std::mutex mutex_;
  std::map<SessionKey, Entry> sessions_;
  // By tenant.
  std::map<std::string, int64_t> map_bytes_;
  int64_t reserved_bytes_ = 0;
};

}  // namespace reckon::server
