#pragma once

#include <condition_variable>
#include <deque>
#include <map>
#include <thread>

#include "reckon/server/sessions/session_persister.h"
#include "reckon/server/watch/audience.h"

namespace reckon::server {

// Takes estimates from sessions to their watchers, here and on other replicas. A session only hands
// its update over: the rest is done on two threads of low priority, one of which may wait for
// Redis. Thread-safe.
class WatchHub {
 public:
  struct Update {
    v1::WatchResponse response;
    std::optional<Illustration> illustration;
  };

  // Without a relay, this replica is the only one.
  WatchHub(std::optional<WatchRelay> relay, const SessionTable& sessions,
           SessionPersister& persister);

  void Subscribe(const SessionKey& key, std::shared_ptr<Watcher> watcher, Interest interest);
  void Unsubscribe(const SessionKey& key, const Watcher& watcher);

  // Of the session's next frame. It is kThumbnails only a few times a second.
  Interest InterestIn(const SessionKey& key) const;
  // If the hub is behind, it drops the session's oldest.
  void Post(const SessionKey& key, Update update);

 private:
  // A session that someone watches.
  struct Channel {
    std::shared_ptr<Audience> audience = std::make_shared<Audience>();
    Interest elsewhere = Interest::kNone;
    Clock::time_point illustrated;
    std::deque<Update> posted;
    bool is_delivering = false;
    WatchRelay::Updates unpublished;
  };

  void Deliver(const SessionKey& key);
  void Poll(const std::stop_token& stop);
  void FindInterestElsewhere(WatchRelay& relay);
  void Tend();

  std::optional<WatchRelay> relay_;
  const SessionTable& sessions_;
  SessionPersister& persister_;
  mutable std::mutex mutex_;
  std::map<SessionKey, Channel> channels_;
  WorkerPool delivery_{1};
  std::jthread poller_;
};

}  // namespace reckon::server
