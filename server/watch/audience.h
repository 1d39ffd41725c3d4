#pragma once

#include <grpcpp/support/byte_buffer.h>

#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "reckon/server/clock.h"
#include "reckon/server/sessions/stream_table.h"
#include "reckon/server/store/watch_relay.h"
#include "reckon/v1/odometry.pb.h"

namespace reckon::server {

// One Watch call. Thread-safe.
class Watcher : public StreamControl {
 public:
  // Takes a serialized WatchResponse, and never waits.
  virtual void Offer(const grpc::ByteBuffer& response) = 0;
};

// One session's watchers on this replica. Thread-safe, and it never calls one with its lock held.
class Audience {
 public:
  void Add(std::shared_ptr<Watcher> watcher, Interest interest);
  void Remove(const Watcher& watcher);
  Interest interest() const;

  // Serializes it once for all. After a failover some come again, and are dropped.
  void Show(v1::WatchResponse update);
  uint64_t sequence() const;

  // True at most once a second, when no update has come. Then give Tell the store's word on it.
  bool ShouldAsk();
  void Tell(const absl::StatusOr<v1::Session>& session);

 private:
  struct Seat {
    std::shared_ptr<Watcher> watcher;
    Interest interest;
  };

  std::vector<Seat> Seats() const;

  mutable std::mutex mutex_;
  std::vector<Seat> seats_;
  uint64_t sequence_ = 0;
  Clock::time_point heard_ = Clock::now();
  Clock::time_point found_ = Clock::now();
  bool is_asking_ = false;
};

}  // namespace reckon::server
