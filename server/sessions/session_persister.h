#pragma once

#include <atomic>
#include <deque>
#include <functional>
#include <memory>

#include "reckon/server/sessions/session_table.h"
#include "reckon/server/store/store.h"
#include "reckon/server/worker_pool.h"

namespace reckon::server {

// Moves sessions between this replica and the store. The store is used from one thread of its own,
// so a slow store delays no frame; the callbacks run on that thread. Thread-safe.
class SessionPersister {
 public:
  template <typename T>
  using Callback = std::function<void(T)>;

  SessionPersister(std::unique_ptr<Store> store, SessionTable& table, Metrics& metrics,
                   std::function<int(const std::string& tenant)> quota_of);

  // These three need the session to themselves while they run.
  void Checkpoint(const std::shared_ptr<Session>& session);
  // For a quiet session: stores what is not stored, and notices a store that has lost it.
  void Maintain(const std::shared_ptr<Session>& session);
  // Removes it from this replica, and stores it for resuming or else forgets all but the last
  // replies. While the store is unavailable that stays pending, and a drain holds `done` back until
  // it is written or given up.
  void Release(const std::shared_ptr<Session>& session, const char* cause, bool resumable,
               std::function<void()> done);

  // As Store::Claim. It ends any stream that the session has here, which then stores it whole.
  void Claim(const SessionKey& key, const std::string& token, bool can_wait,
             Callback<absl::StatusOr<Claimed>> done);

  // Of the whole fleet. Read gives the last checkpoint.
  void Read(const SessionKey& key, Callback<absl::StatusOr<std::string>> done);
  void Get(const SessionKey& key, Callback<absl::StatusOr<v1::Session>> done);
  void List(const SessionKey& after, size_t count,
            Callback<absl::StatusOr<std::vector<v1::Session>>> done);
  void Delete(const SessionKey& key, Callback<absl::Status> done);

  // Tries again what the store has not taken. Call it every so often.
  void RetryPendingWrites();

  // Starts a drain. Work that is still queued or pending at that time fails at once.
  void GiveUpAt(Clock::time_point deadline) { deadline_ = deadline; }
  bool has_pending_writes() const { return pending_count_ > 0; }
  // Those whose last state never reached the store during a drain.
  int unstored_sessions() const { return unstored_sessions_; }

 private:
  // A session's last checkpoint, or its deletion.
  struct PendingWrite {
    SessionKey key;
    std::string owner;
    std::optional<StoredSession> last;
    // Told whether the store took it.
    Callback<bool> done;
    // What stays of a session that was closed.
    std::optional<StoredSession> last_replies;

    size_t bytes() const {
      return 1024 + (last ? last->bytes() : 0) + (last_replies ? last_replies->bytes() : 0);
    }
  };

  // These run on the store's thread. TryWrite is false if the store is unavailable.
  bool TryWrite(const PendingWrite& write);
  void Defer(PendingWrite write);
  void RetryInOrder();
  void GiveUp(const PendingWrite& write);
  template <typename Result>
  Result Call(const char* operation, const std::function<Result(Store&)>& call);

  // Has a session that the store lacks written whole, and ends one that is no longer this
  // replica's.
  void Heed(Session& session, const absl::Status& status);
  bool is_draining() const { return deadline_.load() != Clock::time_point::max(); }

  // Runs `call` on the store's thread, in its tenant's turn, and passes its result on.
  template <typename Result>
  void Ask(const char* operation, const std::string& tenant, std::function<Result(Store&)> call,
           Callback<Result> done);

  const std::unique_ptr<Store> store_;
  SessionTable& table_;
  Metrics& metrics_;
  std::atomic<Clock::time_point> deadline_ = Clock::time_point::max();
  std::atomic<int> pending_count_ = 0;
  std::atomic<int> unstored_sessions_ = 0;
  // What is queued and would only repeat itself, were more queued behind a slow store.
  std::atomic<bool> retrying_ = false;
  std::atomic<int> touching_ = 0;
  std::deque<PendingWrite> pending_;
  size_t pending_bytes_ = 0;
  bool store_is_up_ = true;
  WorkerPool thread_{1};
};

}  // namespace reckon::server
