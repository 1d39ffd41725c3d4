#include "reckon/server/sessions/session_persister.h"

#include <algorithm>

#include "reckon/server/log.h"

namespace reckon::server {
namespace {

constexpr size_t kMaxPendingBytes = 128 << 20;
constexpr int kMaxQueuedTouches = 4096;

const absl::Status& StatusOf(const absl::Status& status) { return status; }

template <typename T>
const absl::Status& StatusOf(const absl::StatusOr<T>& result) {
  return result.status();
}

v1::Session ParseSummary(const std::string& summary) {
  v1::Session session;
  session.ParseFromString(summary);
  return session;
}

const char* StateLabel(Holding::State state) {
  if (state == Holding::State::kClosed) return "closed";
  return state == Holding::State::kDetached ? "detached" : "attached";
}

}  // namespace

SessionPersister::SessionPersister(std::unique_ptr<Store> store, SessionTable& table,
                                   Metrics& metrics,
                                   std::function<int(const std::string& tenant)> quota_of)
    : store_(std::move(store)), table_(table), metrics_(metrics) {
  const auto report = [this](const Holding& holding) {
    metrics_.CountEviction(StateLabel(holding.state));
    LogWarning("session_evicted", {{"session", holding.key.id},
                                   {"tenant", holding.key.tenant},
                                   {"state", StateLabel(holding.state)},
                                   {"bytes", std::to_string(holding.bytes)}});
  };
  store_->set_eviction({std::move(quota_of), report});
}

template <typename Result>
Result SessionPersister::Call(const char* operation, const std::function<Result(Store&)>& call) {
  const Clock::time_point start = Clock::now();
  Result result = start < deadline_.load()
                      ? call(*store_)
                      : Result(absl::UnavailableError("the server is stopping"));
  const bool up = !absl::IsUnavailable(StatusOf(result));
  metrics_.ObserveStore(operation, up, SecondsSince(start));
  // A Redis that is full answers all but a new checkpoint, so only one of those ends an outage.
  if ((!up || std::string_view(operation) == "put") && up != std::exchange(store_is_up_, up)) {
    up ? LogInfo("store_recovered")
       : LogWarning("store_unavailable", {{"cause", std::string(StatusOf(result).message())}});
  }
  return result;
}

template <typename Result>
void SessionPersister::Ask(const char* operation, const std::string& tenant,
                           std::function<Result(Store&)> call, Callback<Result> done) {
  thread_.Post(
      WorkerPool::Length::kLong,
      [this, operation, call = std::move(call), done = std::move(done)] {
        done(Call(operation, call));
      },
      tenant);
}

void SessionPersister::Heed(Session& session, const absl::Status& status) {
  if (absl::IsDataLoss(status)) {
    session.Unstored();
    LogWarning("checkpoint_lost", {{"session", session.key().id},
                                   {"tenant", session.key().tenant},
                                   {"cause", std::string(status.message())}});
  }
  if (absl::IsAborted(status) || absl::IsNotFound(status))
    table_.End(session.key(), status, "fenced", &session);
}

void SessionPersister::Checkpoint(const std::shared_ptr<Session>& session) {
  const auto stored = std::make_shared<StoredSession>(session->SaveChanges());
  Ask<absl::Status>(
      "put", session->key().tenant,
      [session, stored](Store& store) {
        return store.Put(session->key(), session->owner(), std::move(*stored));
      },
      [this, session, sequence = session->sequence(),
       revision = stored->revision](const absl::Status& status) {
        Heed(*session, status);
        session->Stored(sequence, revision, status.ok());
      });
}

void SessionPersister::Maintain(const std::shared_ptr<Session>& session) {
  if (session->QuietCheckpointIsDue()) return Checkpoint(session);
  if (touching_ >= kMaxQueuedTouches) return;
  ++touching_;
  Ask<absl::Status>(
      "touch", session->key().tenant,
      [session, audit = session->NextAudit()](Store& store) {
        return store.Touch(session->key(), session->owner(), audit);
      },
      [this, session](const absl::Status& status) {
        --touching_;
        Heed(*session, status);
      });
}

void SessionPersister::Release(const std::shared_ptr<Session>& session, const char* cause,
                               bool resumable, std::function<void()> done) {
  const bool waits = resumable && is_draining();
  // In a drain nothing resumes here, so the log can wait to say how it went.
  if (!waits) table_.Remove(*session, cause);
  session->Detach();
  PendingWrite write{session->key(), session->owner()};
  // Whole, since nobody would be left to send what the store may have lost.
  if (resumable) write.last.emplace(session->Save()).is_detached = true;
  if (session->is_closed()) write.last_replies = session->SaveLastReplies();
  if (waits) {
    write.done = [this, session, cause, done = std::exchange(done, nullptr)](bool stored) {
      table_.Remove(*session, stored ? cause : "unstored");
      done();
    };
  }
  ++pending_count_;
  thread_.Post(
      WorkerPool::Length::kLong,
      [this, write = std::move(write), done = std::move(done)]() mutable {
        if (!TryWrite(write)) Defer(std::move(write));
        if (done) done();
      },
      session->key().tenant);
}

bool SessionPersister::TryWrite(const PendingWrite& write) {
  const absl::Status status =
      Call<absl::Status>(write.last ? "put" : "delete", [&write](Store& store) {
        if (write.last_replies) return store.Close(write.key, write.owner, *write.last_replies);
        return write.last ? store.Put(write.key, write.owner, *write.last)
                          : store.Delete(write.key, write.owner);
      });
  if (absl::IsUnavailable(status)) return false;
  --pending_count_;
  if (write.done) write.done(true);
  return true;
}

void SessionPersister::Defer(PendingWrite write) {
  pending_bytes_ += pending_.emplace_back(std::move(write)).bytes();
  if (pending_bytes_ <= kMaxPendingBytes) return;
  std::vector<Holding> holdings;
  for (const PendingWrite& pending : pending_)
    holdings.push_back({pending.key, Holding::State::kDetached, pending.bytes()});
  std::vector<size_t> chosen =
      store_->eviction().Choose(holdings, pending_bytes_ - kMaxPendingBytes);
  std::ranges::sort(chosen, std::greater());
  for (const size_t index : chosen) {
    if (pending_[index].last) store_->eviction().report(holdings[index]);
    GiveUp(pending_[index]);
    pending_.erase(pending_.begin() + static_cast<std::ptrdiff_t>(index));
  }
}

void SessionPersister::GiveUp(const PendingWrite& write) {
  if (write.last) {
    LogError("session_not_stored", {{"session", write.key.id}, {"tenant", write.key.tenant}});
    if (is_draining()) ++unstored_sessions_;
  }
  --pending_count_;
  if (write.done) write.done(false);
  pending_bytes_ -= write.bytes();
}

void SessionPersister::RetryInOrder() {
  // Deletions are tried even after a checkpoint has failed, since they make room for it.
  bool takes_checkpoints = true;
  std::erase_if(pending_, [&](const PendingWrite& write) {
    const bool written = (takes_checkpoints || !write.last) && TryWrite(write);
    takes_checkpoints = takes_checkpoints && written;
    if (written) pending_bytes_ -= write.bytes();
    return written;
  });
  for (; !pending_.empty() && Clock::now() >= deadline_.load(); pending_.pop_front())
    GiveUp(pending_.front());
}

void SessionPersister::RetryPendingWrites() {
  if (!has_pending_writes() || retrying_.exchange(true)) return;
  thread_.Post(WorkerPool::Length::kLong, [this] {
    RetryInOrder();
    retrying_ = false;
  });
}

void SessionPersister::Claim(const SessionKey& key, const std::string& token, bool can_wait,
                             Callback<absl::StatusOr<Claimed>> done) {
  // The session's last checkpoint may be among them.
  if (has_pending_writes())
    thread_.Post(
        WorkerPool::Length::kLong, [this] { RetryInOrder(); }, key.tenant);
  Ask<absl::StatusOr<Claimed>>(
      "claim", key.tenant,
      [key, token, can_wait](Store& store) { return store.Claim(key, token, can_wait); },
      [this, key, done = std::move(done)](absl::StatusOr<Claimed> claimed) {
        if (claimed.ok()) table_.End(key, TakenOver(), "fenced");
        done(std::move(claimed));
      });
}

void SessionPersister::Read(const SessionKey& key, Callback<absl::StatusOr<std::string>> done) {
  Ask<absl::StatusOr<std::string>>(
      "read", key.tenant, [key](Store& store) { return store.Read(key); }, std::move(done));
}

void SessionPersister::Get(const SessionKey& key, Callback<absl::StatusOr<v1::Session>> done) {
  if (std::optional<v1::Session> local = table_.Get(key)) return done(*std::move(local));
  Ask<absl::StatusOr<v1::Session>>(
      "get", key.tenant,
      [key](Store& store) -> absl::StatusOr<v1::Session> {
        const absl::StatusOr<std::string> summary = store.Summary(key);
        if (!summary.ok()) return summary.status();
        return ParseSummary(*summary);
      },
      std::move(done));
}

void SessionPersister::List(const SessionKey& after, size_t count,
                            Callback<absl::StatusOr<std::vector<v1::Session>>> done) {
  Ask<absl::StatusOr<std::vector<v1::Session>>>(
      "list", after.tenant,
      [this, after, count](Store& store) -> absl::StatusOr<std::vector<v1::Session>> {
        const absl::StatusOr<std::vector<std::string>> summaries = store.List(after, count);
        if (!summaries.ok()) return summaries.status();
        // This replica's own are fresher than their checkpoints, and so come first among equals.
        std::vector<v1::Session> sessions = table_.List(after, count);
        std::ranges::transform(*summaries, std::back_inserter(sessions), ParseSummary);
        std::ranges::stable_sort(sessions, {}, &v1::Session::id);
        sessions.erase(std::ranges::unique(sessions, {}, &v1::Session::id).begin(), sessions.end());
        sessions.resize(std::min(sessions.size(), count));
        return sessions;
      },
      std::move(done));
}

void SessionPersister::Delete(const SessionKey& key, Callback<absl::Status> done) {
  Ask<absl::Status>(
      "delete", key.tenant, [key](Store& store) { return store.Delete(key); },
      [this, key, done = std::move(done)](const absl::Status& status) {
        const bool was_here = table_.End(key, WasDeleted(), "deleted");
        done(was_here && absl::IsNotFound(status) ? absl::OkStatus() : status);
      });
}

}  // namespace reckon::server
