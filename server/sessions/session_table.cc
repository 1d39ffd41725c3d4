#include "reckon/server/sessions/session_table.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "reckon/server/log.h"

namespace reckon::server {
namespace {

absl::Status Stopping() {
  return absl::UnavailableError("the server is stopping; resume on another");
}

}  // namespace

absl::Status SessionTable::AddStream(std::shared_ptr<StreamControl> stream) {
  const std::lock_guard lock(mutex_);
  streams_.insert(std::move(stream));
  if (draining_) return Stopping();
  if (std::ssize(streams_) <= limits_.max_streams) return absl::OkStatus();
  metrics_.CountRefusal("stream_limit");
  return absl::ResourceExhaustedError(
      absl::StrCat("the server is at its limit of ", limits_.max_streams, " streams"));
}

void SessionTable::RemoveStream(const std::shared_ptr<StreamControl>& stream) {
  const std::lock_guard lock(mutex_);
  streams_.erase(stream);
}

absl::Status SessionTable::CheckRoomLocked(const Tenant& tenant) const {
  const auto own = std::ranges::count_if(
      sessions_, [&](const auto& entry) { return entry.first.tenant == tenant.name; });
  if (tenant.max_sessions && own >= *tenant.max_sessions) {
    metrics_.CountRefusal("tenant_quota");
    return absl::ResourceExhaustedError(
        absl::StrCat("the tenant is at its quota of ", *tenant.max_sessions, " sessions"));
  }
  if (std::ssize(sessions_) < limits_.max_sessions) return absl::OkStatus();
  metrics_.CountRefusal("session_limit");
  return absl::ResourceExhaustedError(
      absl::StrCat("the server is at its limit of ", limits_.max_sessions, " sessions"));
}

absl::Status SessionTable::CheckRoom(const Tenant& tenant) const {
  const std::lock_guard lock(mutex_);
  return CheckRoomLocked(tenant);
}

absl::Status SessionTable::Add(const Tenant& tenant, std::shared_ptr<Session> session,
                               std::shared_ptr<StreamControl> stream) {
  const std::lock_guard lock(mutex_);
  const SessionKey key = session->key();
  // Two streams resumed it at the same moment. The loser tries again.
  if (sessions_.contains(key))
    return absl::UnavailableError("the session is being resumed on another stream");
  if (absl::Status room = CheckRoomLocked(tenant); !room.ok()) return room;
  metrics_.SessionStarted(session->pipeline_name());
  LogInfo("session_started", {{"session", key.id},
                              {"tenant", key.tenant},
                              {"pipeline", session->pipeline_name()},
                              {"label", session->Describe().label()},
                              {"sequence", std::to_string(session->sequence())}});
  sessions_[key] = {std::move(session), std::move(stream)};
  return absl::OkStatus();
}

void SessionTable::Remove(const Session& session, const char* cause) {
  const std::lock_guard lock(mutex_);
  const auto found = sessions_.find(session.key());
  if (found == sessions_.end() || found->second.session.get() != &session) return;
  metrics_.SessionEnded(session.pipeline_name(), cause);
  LogInfo("session_ended", {{"session", session.key().id},
                            {"cause", cause},
                            {"frames", std::to_string(session.Describe().statistics().frames())}});
  sessions_.erase(found);
}

std::optional<v1::Session> SessionTable::Get(const SessionKey& key) const {
  const std::lock_guard lock(mutex_);
  const auto found = sessions_.find(key);
  if (found == sessions_.end()) return std::nullopt;
  return found->second.session->Describe();
}

std::vector<v1::Session> SessionTable::List(const SessionKey& after, size_t count) const {
  const std::lock_guard lock(mutex_);
  std::vector<v1::Session> listed;
  for (auto entry = sessions_.upper_bound(after);
       entry != sessions_.end() && entry->first.tenant == after.tenant && listed.size() < count;
       ++entry) {
    listed.push_back(entry->second.session->Describe());
  }
  return listed;
}

bool SessionTable::End(const SessionKey& key, const absl::Status& status, const char* cause,
                       const Session* only) {
  Entry entry;
  {
    const std::lock_guard lock(mutex_);
    const auto found = sessions_.find(key);
    if (found == sessions_.end() || (only != nullptr && found->second.session.get() != only))
      return false;
    entry = found->second;
  }
  Remove(*entry.session, cause);
  entry.stream->End(status, cause);
  return true;
}

std::set<std::shared_ptr<StreamControl>> SessionTable::Streams() const {
  const std::lock_guard lock(mutex_);
  return streams_;
}

void SessionTable::EndIdleStreams(double timeout_s) {
  for (const auto& stream : Streams()) {
    if (stream->IdleSeconds() < timeout_s) continue;
    stream->End(
        absl::DeadlineExceededError(absl::StrCat("the stream was idle for ", timeout_s, " s")),
        "idle");
  }
}

void SessionTable::Drain() {
  {
    const std::lock_guard lock(mutex_);
    draining_ = true;
  }
  for (const auto& stream : Streams()) stream->End(Stopping(), "drained");
}

}  // namespace reckon::server
