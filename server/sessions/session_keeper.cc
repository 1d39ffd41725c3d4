#include "reckon/server/sessions/session_keeper.h"

#include <algorithm>

#include "reckon/server/log.h"

namespace reckon::server {
namespace {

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

}  // namespace

template <typename Result>
void SessionKeeper::Ask(const char* operation, std::function<Result(Store&)> call,
                        Callback<Result> done) {
  thread_.Post(WorkerPool::Length::kLong, [this, operation, call = std::move(call),
                                           done = std::move(done)] {
    const Clock::time_point start = Clock::now();
    Result result = start < deadline_.load()
                        ? call(*store_)
                        : Result(absl::UnavailableError("the server is stopping"));
    const bool up = !absl::IsUnavailable(StatusOf(result));
    metrics_.ObserveStore(operation, up, SecondsSince(start));
    if (up != std::exchange(store_is_up_, up)) {
      up ? LogInfo("store_recovered")
         : LogWarning("store_unavailable", {{"cause", std::string(StatusOf(result).message())}});
    }
    done(std::move(result));
  });
}

void SessionKeeper::Checkpoint(const std::shared_ptr<Session>& session,
                               std::function<void()> done) {
  const auto stored = std::make_shared<StoredSession>(session->Save());
  Ask<absl::Status>(
      "put",
      [session, stored](Store& store) {
        return store.Put(session->key(), session->owner(), std::move(*stored));
      },
      [this, session, sequence = session->sequence(),
       done = std::move(done)](const absl::Status& status) {
        session->Stored(sequence, status.ok());
        if (!status.ok() && !absl::IsUnavailable(status))
          table_.End(session->key(), status, "fenced", session.get());
        if (done) done();
      });
}

void SessionKeeper::Release(const std::shared_ptr<Session>& session, const char* cause,
                            bool resumable, std::function<void()> done) {
  table_.Remove(*session, cause);
  session->Detach();
  if (resumable) return Checkpoint(session, std::move(done));
  Ask<absl::Status>(
      "delete",
      [key = session->key(), owner = session->owner()](Store& store) {
        return store.Delete(key, owner);
      },
      [done = std::move(done)](const absl::Status& /*status*/) { done(); });
}

void SessionKeeper::Claim(const SessionKey& key, const std::string& owner,
                          Callback<absl::StatusOr<std::string>> done) {
  Ask<absl::StatusOr<std::string>>(
      "claim", [key, owner](Store& store) { return store.Claim(key, owner); },
      [this, key, done = std::move(done)](absl::StatusOr<std::string> checkpoint) {
        if (checkpoint.ok()) table_.End(key, TakenOver(), "fenced");
        done(std::move(checkpoint));
      });
}

void SessionKeeper::Get(const SessionKey& key, Callback<absl::StatusOr<v1::Session>> done) {
  if (std::optional<v1::Session> local = table_.Get(key)) return done(*std::move(local));
  Ask<absl::StatusOr<v1::Session>>(
      "get",
      [key](Store& store) -> absl::StatusOr<v1::Session> {
        const absl::StatusOr<std::string> summary = store.Summary(key);
        if (!summary.ok()) return summary.status();
        return ParseSummary(*summary);
      },
      std::move(done));
}

void SessionKeeper::List(const SessionKey& after, size_t count,
                         Callback<absl::StatusOr<std::vector<v1::Session>>> done) {
  Ask<absl::StatusOr<std::vector<v1::Session>>>(
      "list",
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

void SessionKeeper::Delete(const SessionKey& key, Callback<absl::Status> done) {
  Ask<absl::Status>(
      "delete", [key](Store& store) { return store.Delete(key); },
      [this, key, done = std::move(done)](const absl::Status& status) {
        const bool was_here = table_.End(key, WasDeleted(), "deleted");
        done(was_here && absl::IsNotFound(status) ? absl::OkStatus() : status);
      });
}

}  // namespace reckon::server
