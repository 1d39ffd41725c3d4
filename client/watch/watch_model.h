#pragma once

#include <chrono>
#include <condition_variable>
#include <map>

#include "reckon/client/watch/watched_session.h"

namespace reckon::watch {

// What the page shows: the tenant's sessions, those that someone looks at, and their maps. A thread
// of its own asks the server, so the page never waits for that. Thread-safe.
class WatchModel {
 public:
  // `first_id`, unless it is empty, is shown by default, and watched from now on.
  WatchModel(client::Client client, std::string first_id);

  // As JSON. An empty id stands for the default, which may be the first session in the list.
  std::string State(std::string id);

 private:
  using Clock = std::chrono::steady_clock;
  using MapKey = std::pair<std::string, uint32_t>;

  struct Followed {
    std::shared_ptr<WatchedSession> session;
    Clock::time_point wanted;
  };

  // These need the lock.
  const WatchedSession& Follow(const std::string& id);
  std::optional<report::Scene> SceneInMapOf(const std::string& id);
  std::string SessionsJson() const;

  void Refresh();
  void FetchMaps();

  const client::Client client_;
  const std::string first_id_;
  std::mutex mutex_;
  absl::StatusOr<std::vector<v1::Session>> sessions_ = std::vector<v1::Session>();
  std::map<std::string, Followed> followed_;
  std::map<MapKey, v1::GetMapResponse> maps_;
  std::jthread thread_;
};

}  // namespace reckon::watch
