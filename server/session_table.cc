#include "reckon/server/session_table.h"

#include "absl/strings/str_cat.h"
#include "reckon/server/log.h"

namespace reckon::server {

void SessionTable::AddStream(std::shared_ptr<StreamControl> stream) {
  const std::lock_guard lock(mutex_);
  streams_.insert(std::move(stream));
}

void SessionTable::RemoveStream(const std::shared_ptr<StreamControl>& stream) {
  const std::lock_guard lock(mutex_);
  streams_.erase(stream);
}

absl::Status SessionTable::CheckRoomLocked() const {
  if (std::ssize(sessions_) < limits_.max_sessions) return absl::OkStatus();
  metrics_.CountRefusal("session_limit");
  return absl::ResourceExhaustedError(
      absl::StrCat("the server is at its limit of ", limits_.max_sessions, " sessions"));
}

absl::Status SessionTable::CheckRoom() const {
  const std::lock_guard lock(mutex_);
  return CheckRoomLocked();
}

absl::Status SessionTable::Add(std::shared_ptr<Session> session,
                               std::shared_ptr<StreamControl> stream) {
  const std::lock_guard lock(mutex_);
  if (absl::Status room = CheckRoomLocked(); !room.ok()) return room;
  metrics_.SessionStarted(session->pipeline_name());
  LogInfo("session_started", {{"session", session->id()},
                              {"pipeline", session->pipeline_name()},
                              {"label", session->Describe().label()}});
  const std::string id = session->id();
  sessions_[id] = {std::move(session), std::move(stream)};
  return absl::OkStatus();
}

void SessionTable::Remove(const Session& session, const char* cause) {
  const std::lock_guard lock(mutex_);
  if (sessions_.erase(session.id()) == 0) return;
  metrics_.SessionEnded(session.pipeline_name(), cause);
  LogInfo("session_ended", {{"session", session.id()},
                            {"cause", cause},
                            {"frames", std::to_string(session.Describe().statistics().frames())}});
}

std::optional<v1::Session> SessionTable::Get(const std::string& id) const {
  const std::lock_guard lock(mutex_);
  const auto found = sessions_.find(id);
  if (found == sessions_.end()) return std::nullopt;
  return found->second.session->Describe();
}

std::vector<v1::Session> SessionTable::List(const std::string& after, size_t count) const {
  const std::lock_guard lock(mutex_);
  std::vector<v1::Session> listed;
  for (auto entry = sessions_.upper_bound(after); entry != sessions_.end() && listed.size() < count;
       ++entry) {
    listed.push_back(entry->second.session->Describe());
  }
  return listed;
}

bool SessionTable::Delete(const std::string& id) {
  Entry entry;
  {
    const std::lock_guard lock(mutex_);
    const auto found = sessions_.find(id);
    if (found == sessions_.end()) return false;
    entry = found->second;
  }
  Remove(*entry.session, "deleted");
  entry.stream->End(absl::NotFoundError("the session was deleted"), "deleted");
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

void SessionTable::EndAllStreams() {
  for (const auto& stream : Streams())
    stream->End(absl::UnavailableError("the server is stopping"), "shutdown");
}

}  // namespace reckon::server
