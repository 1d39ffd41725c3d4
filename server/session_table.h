#pragma once

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "reckon/server/session.h"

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

  // The table keeps a stream alive from one call to the other.
  void AddStream(std::shared_ptr<StreamControl> stream);
  void RemoveStream(const std::shared_ptr<StreamControl>& stream);

  // kResourceExhausted, counted as a refusal, if there is no room for another session.
  absl::Status CheckRoom() const;

  absl::Status Add(std::shared_ptr<Session> session, std::shared_ptr<StreamControl> stream);
  void Remove(const Session& session, const char* cause);

  std::optional<v1::Session> Get(const std::string& id) const;

  // Up to `count` sessions with an id after `after`, in order of id.
  std::vector<v1::Session> List(const std::string& after, size_t count) const;

  // False if there is no such session.
  bool Delete(const std::string& id);

  void EndIdleStreams(double timeout_s);
  void EndAllStreams();

 private:
  struct Entry {
    std::shared_ptr<Session> session;
    std::shared_ptr<StreamControl> stream;
  };

  absl::Status CheckRoomLocked() const;
  std::set<std::shared_ptr<StreamControl>> Streams() const;

  const Limits& limits_;
  Metrics& metrics_;
  mutable std::mutex mutex_;
  std::set<std::shared_ptr<StreamControl>> streams_;
  std::map<std::string, Entry> sessions_;
};

}  // namespace reckon::server
