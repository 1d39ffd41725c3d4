#pragma once

#include <cstdint>
#include <list>
#include <memory>
#include <mutex>
#include <string>

#include "absl/status/status.h"
#include "reckon/server/metrics.h"

namespace reckon::server {

// What the server can do to a stream. Thread-safe.
class StreamControl {
 public:
  virtual ~StreamControl() = default;

  // Drops what is queued and ends the stream with `status`. `cause` is for logs and metrics.
  virtual void End(const absl::Status& status, const char* cause) = 0;

  // Zero while it has work that it can do.
  virtual double IdleSeconds() const = 0;

  // Makes sure that the store has its session, if it has one and is at rest.
  virtual void Maintain() {}

  // Ends it if its token is no longer its tenant's.
  virtual void CheckToken() {}
};

// The streams of one kind on this replica. Those of Track have a session or not. Thread-safe, and
// it never calls a stream with its lock held.
class StreamTable {
 public:
  using Stream = std::shared_ptr<StreamControl>;

  // `noun` is for the refusal, such as "stream".
  StreamTable(const char* noun, int max_streams, Metrics& metrics)
      : noun_(noun), max_streams_(max_streams), metrics_(metrics) {}

  // The table keeps a stream alive from one call to the other. If it is not `admitted`, or on an
  // error, the stream should end at once. At the limit, a stream takes the place of one without a
  // session whose tenant has more streams than its own.
  absl::Status Add(Stream stream, const std::string& tenant, bool admitted);
  void Remove(const StreamControl& stream);

  void MarkOpened(const StreamControl& stream);

  // Ends the streams that have been idle for `timeout_s`, and maintains those that are quiet.
  void Tend(double timeout_s);
  void CheckTokens();

  // Ends every stream, now and to come, with a status that tells the client to go elsewhere.
  void Drain();
  bool empty() const;

 private:
  enum class State { kUnopened, kOpened, kTurnedAway };

  struct Entry {
    Stream stream;
    std::string tenant;
    State state;
  };

  // Null if `tenant` has its share.
  Entry* FindOneToDisplace(const std::string& tenant);
  std::list<Entry> Entries() const;

  const std::string noun_;
  const int max_streams_;
  Metrics& metrics_;
  mutable std::mutex mutex_;
  // Oldest first.
  std::list<Entry> entries_;
  bool draining_ = false;
};

}  // namespace reckon::server
