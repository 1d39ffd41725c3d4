#pragma once

#include <atomic>
#include <functional>
#include <memory>

#include "reckon/server/sessions/session_table.h"
#include "reckon/server/store/store.h"
#include "reckon/server/worker_pool.h"

namespace reckon::server {

// Moves sessions between this replica and the store. The store is used from one thread of its own,
// so a slow store delays no frame; the callbacks run on that thread. Thread-safe.
class SessionKeeper {
 public:
  template <typename T>
  using Callback = std::function<void(T)>;

  SessionKeeper(std::unique_ptr<Store> store, SessionTable& table, Metrics& metrics)
      : store_(std::move(store)), table_(table), metrics_(metrics) {}

  // These two need the session to themselves while they run.
  void Checkpoint(const std::shared_ptr<Session>& session, std::function<void()> done = {});
  // Removes it from this replica, and stores it for resuming or else forgets it.
  void Release(const std::shared_ptr<Session>& session, const char* cause, bool resumable,
               std::function<void()> done);

  // Takes a stored session over for a new owner, ending any stream that it has here.
  void Claim(const SessionKey& key, const std::string& owner,
             Callback<absl::StatusOr<std::string>> done);

  // Of the whole fleet.
  void Get(const SessionKey& key, Callback<absl::StatusOr<v1::Session>> done);
  void List(const SessionKey& after, size_t count,
            Callback<absl::StatusOr<std::vector<v1::Session>>> done);
  void Delete(const SessionKey& key, Callback<absl::Status> done);

  // Makes the work that is still queued at that time fail at once.
  void GiveUpAt(Clock::time_point deadline) { deadline_ = deadline; }

 private:
  // Runs `call` on the store's thread, and passes its result on.
  template <typename Result>
  void Ask(const char* operation, std::function<Result(Store&)> call, Callback<Result> done);

  const std::unique_ptr<Store> store_;
  SessionTable& table_;
  Metrics& metrics_;
  std::atomic<Clock::time_point> deadline_ = Clock::time_point::max();
  bool store_is_up_ = true;
  WorkerPool thread_{1};
};

}  // namespace reckon::server
