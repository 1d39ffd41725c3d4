#include "reckon/server/sessions/session_table.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "reckon/server/log.h"
#include "reckon/server/sessions/session_memory.h"

namespace reckon::server {
namespace {

// Of what several tenants share, one may take this much.
constexpr double kLargestShare = 0.75;

}  // namespace

SessionTable::SessionTable(const Limits& limits, Metrics& metrics,
                           std::function<void(int64_t)> allow_in_transit)
    : limits_(limits), metrics_(metrics), allow_in_transit_(std::move(allow_in_transit)) {
  metrics_.SetSessionMemory(0, budget_bytes_);
}

absl::Status SessionTable::CheckRoomLocked(const Tenant& tenant, int64_t bytes,
                                           Arrival arrival) const {
  const auto refuse = [this](const char* reason, const auto&... words) {
    metrics_.CountRefusal(reason);
    return absl::ResourceExhaustedError(absl::StrCat(words...));
  };
  const auto own = static_cast<int>(std::ranges::count_if(
      sessions_, [&tenant](const auto& entry) { return entry.first.tenant == tenant.name; }));
  // A session that is running was admitted once, and must outlive its replica. But leaving sessions
  // and resuming them all is no way to take a replica from the other tenants.
  const bool is_shared = tenant.peers > 1;
  const bool may_resume = !is_shared || own < kLargestShare * limits_.max_sessions;
  if (tenant.max_sessions && own >= *tenant.max_sessions &&
      !(arrival == Arrival::kResumed && may_resume))
    return refuse("tenant_quota", "the tenant is at its quota of ", *tenant.max_sessions,
                  " sessions");
  if (std::ssize(sessions_) >= limits_.max_sessions)
    return refuse("session_limit", "the server is at its limit of ", limits_.max_sessions,
                  " sessions");
  absl::Status memory = CheckMemoryLocked(tenant, "session", bytes);
  if (!memory.ok()) metrics_.CountRefusal("memory_limit");
  return memory;
}

absl::Status SessionTable::CheckMemoryLocked(const Tenant& tenant, const char* what,
                                             int64_t bytes) const {
  if (budget_bytes_ == 0) return absl::OkStatus();
  int64_t own_bytes = map_bytes_.contains(tenant.name) ? map_bytes_.at(tenant.name) : 0;
  for (const auto& [key, entry] : sessions_)
    own_bytes += key.tenant == tenant.name ? entry.reserved_bytes : 0;
  int64_t free_bytes = budget_bytes_ - reserved_bytes_;
  if (tenant.peers > 1 && own_bytes > 0) {
    free_bytes = std::min(
        free_bytes,
        static_cast<int64_t>(kLargestShare * static_cast<double>(budget_bytes_)) - own_bytes);
  }
  if (bytes <= std::max<int64_t>(free_bytes, 0)) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrCat("the ", what, " needs ", (bytes >> 20) + 1, " MiB of memory, and ",
                   std::max<int64_t>(free_bytes, 0) >> 20, " of the server's ",
                   limits_.max_session_mib, " are free for it"));
}

absl::StatusOr<std::shared_ptr<void>> SessionTable::Reserve(const Tenant& tenant, int64_t bytes) {
  const auto book = [this, name = tenant.name](int64_t change) {
    map_bytes_[name] += change;
    metrics_.SetSessionMemory(reserved_bytes_ += change, budget_bytes_);
  };
  const std::lock_guard lock(mutex_);
  if (absl::Status room = CheckMemoryLocked(tenant, "map", bytes); !room.ok()) return room;
  book(bytes);
  return std::shared_ptr<void>(nullptr, [this, book, bytes](void*) {
    const std::lock_guard releasing(mutex_);
    book(-bytes);
  });
}

absl::Status SessionTable::CheckRoom(const Tenant& tenant) const {
  const std::lock_guard lock(mutex_);
  return CheckRoomLocked(tenant, 0, Arrival::kNew);
}

void SessionTable::Book(const Entry& entry, int sign) {
  reserved_bytes_ += sign * entry.reserved_bytes;
  metrics_.SetSessionMemory(reserved_bytes_, budget_bytes_);
  if (allow_in_transit_) allow_in_transit_(sign * MemoryInTransit(entry.session->open()));
}

absl::Status SessionTable::Add(const Tenant& tenant, std::shared_ptr<Session> session,
                               std::shared_ptr<StreamControl> stream, Arrival arrival) {
  const int64_t bytes = MemoryToReserve(session->open(), limits_);
  const std::lock_guard lock(mutex_);
  const SessionKey key = session->key();
  // Two streams resumed it at the same moment. The loser tries again.
  if (sessions_.contains(key))
    return absl::UnavailableError("the session is being resumed on another stream");
  if (absl::Status room = CheckRoomLocked(tenant, bytes, arrival); !room.ok()) return room;
  metrics_.SessionStarted(session->pipeline_name());
  LogInfo("session_started", {{"session", key.id},
                              {"tenant", key.tenant},
                              {"pipeline", session->pipeline_name()},
                              {"label", session->Describe().label()},
                              {"sequence", std::to_string(session->sequence())}});
  Book(sessions_[key] = {std::move(session), std::move(stream), bytes}, 1);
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
  Book(found->second, -1);
  sessions_.erase(found);
}

std::shared_ptr<Session> SessionTable::Find(const SessionKey& key) const {
  const std::lock_guard lock(mutex_);
  const auto found = sessions_.find(key);
  return found == sessions_.end() ? nullptr : found->second.session;
}

std::optional<v1::Session> SessionTable::Get(const SessionKey& key) const {
  const std::shared_ptr<Session> session = Find(key);
  return session ? std::optional(session->Describe()) : std::nullopt;
}

std::vector<SessionKey> SessionTable::Keys() const {
  const std::lock_guard lock(mutex_);
  std::vector<SessionKey> keys;
  keys.reserve(sessions_.size());
  for (const auto& [key, entry] : sessions_) keys.push_back(key);
  return keys;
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

}  // namespace reckon::server
