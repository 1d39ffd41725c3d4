#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <vector>

#include "absl/status/status.h"
#include "reckon/server/sessions/session.h"
#include "reckon/server/tenants.h"

namespace reckon::server {

// What the table can do to a stream. Thread-safe.
class StreamControl {
 public:
  virtual ~StreamControl() = default;

  // Drops what is queued and ends the stream with `status`. `cause` is for logs and metrics.
  virtual void End(const absl::Status& status, const char* cause) = 0;

  // Zero while it has work that it can do.
  virtual double IdleSeconds() const = 0;
};

// The streams and sessions of this replica. Thread-safe, and it never calls a stream with its lock
// held.
class SessionTable {
 public:
  SessionTable(const Limits& limits, Metrics& metrics) : limits_(limits), metrics_(metrics) {}

  // The table keeps a stream alive from one call to the other. On an error the stream should end at
  // once.
  absl::Status AddStream(std::shared_ptr<StreamControl> stream);
  void RemoveStream(const std::shared_ptr<StreamControl>& stream);

  // kResourceExhausted, counted as a refusal, if there is no room for another session.
  absl::Status CheckRoom(const Tenant& tenant) const;

  absl::Status Add(const Tenant& tenant, std::shared_ptr<Session> session,
                   std::shared_ptr<StreamControl> stream);
  void Remove(const Session& session, const char* cause);

  std::optional<v1::Session> Get(const SessionKey& key) const;

  // Up to `count` of a tenant's sessions with an id after `after.id`, in order of id.
  std::vector<v1::Session> List(const SessionKey& after, size_t count) const;

  // Removes a session and ends its stream; with `only`, only if it is that very object. False if it
  // is not here.
  bool End(const SessionKey& key, const absl::Status& status, const char* cause,
           const Session* only = nullptr);

  void EndIdleStreams(double timeout_s);

  // Ends every stream, now and to come, with a status that tells the client to go elsewhere.
  void Drain();

 private:
  struct Entry {
    std::shared_ptr<Session> session;
    std::shared_ptr<StreamControl> stream;
  };

  absl::Status CheckRoomLocked(const Tenant& tenant) const;
  std::set<std::shared_ptr<StreamControl>> Streams() const;

  const Limits& limits_;
  Metrics& metrics_;
  mutable std::mutex mutex_;
  std::set<std::shared_ptr<StreamControl>> streams_;
  std::map<SessionKey, Entry> sessions_;
  bool draining_ = false;
};

}  // namespace reckon::server
