#include "reckon/client/watch/watch_model.h"

#include <set>

#include "absl/strings/str_cat.h"
#include "reckon/client/report/chart.h"
#include "reckon/proto/enum_label.h"

namespace reckon::watch {
namespace {

constexpr std::chrono::seconds kRefreshPeriod(1);
// A session that no page has shown for this long is let go, and its path with it.
constexpr std::chrono::minutes kForgetAfter(5);
// Each costs a thread, a connection and its share of the page's data.
constexpr size_t kMaxPathsInMap = 32;

std::pair<std::string, uint32_t> MapOf(const v1::Session& session) {
  return {session.map().name(), session.map().version()};
}

// Labels need not differ.
std::string NameOf(const v1::Session& session) {
  return session.label() + (session.label().empty() ? "" : " ") + session.id().substr(0, 6);
}

}  // namespace

WatchModel::WatchModel(client::Client client, std::string first_id)
    : client_(std::move(client)), first_id_(std::move(first_id)) {
  if (!first_id_.empty()) Follow(first_id_);
  thread_ = std::jthread([this](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      Refresh();
      FetchMaps();
      std::unique_lock lock(mutex_);
      std::condition_variable_any().wait_for(lock, stop, kRefreshPeriod, [] { return false; });
    }
  });
}

const WatchedSession& WatchModel::Follow(const std::string& id) {
  Followed& followed = followed_[id];
  followed.wanted = Clock::now();
  if (followed.session) return *followed.session;
  v1::WatchRequest request;
  request.set_session_id(id);
  request.set_thumbnails(true);
  return *(followed.session = std::make_shared<WatchedSession>(client_, request));
}

void WatchModel::Refresh() {
  absl::StatusOr<std::vector<v1::Session>> sessions = client_.ListSessions();
  // They end after the lock is released, since that waits for their threads.
  std::vector<std::shared_ptr<WatchedSession>> forgotten;
  const std::lock_guard lock(mutex_);
  sessions_ = std::move(sessions);
  std::erase_if(followed_, [&](const auto& entry) {
    if (entry.first == first_id_ || Clock::now() - entry.second.wanted < kForgetAfter) return false;
    forgotten.push_back(entry.second.session);
    return true;
  });
}

// One that cannot be had, as when it was deleted, is drawn without its points.
void WatchModel::FetchMaps() {
  std::set<MapKey> wanted;
  std::unique_lock lock(mutex_);
  for (const auto& [id, followed] : followed_) {
    if (const v1::Session session = followed.session->session(); session.has_map())
      wanted.insert(MapOf(session));
  }
  std::erase_if(maps_, [&](const auto& entry) { return wanted.erase(entry.first) == 0; });
  for (const MapKey& key : wanted) {
    lock.unlock();
    absl::StatusOr<v1::GetMapResponse> map = client_.GetSavedMap(key.first, key.second);
    lock.lock();
    if (!absl::IsUnavailable(map.status()))
      maps_[key] = std::move(map).value_or(v1::GetMapResponse());
  }
}

std::optional<report::Scene> WatchModel::SceneInMapOf(const std::string& id) {
  const v1::Session own = Follow(id).session();
  const auto map = maps_.find(MapOf(own));
  if (map == maps_.end()) return std::nullopt;
  std::vector<v1::Session> together = {own};
  for (const v1::Session& other : sessions_.value_or(std::vector<v1::Session>())) {
    if (other.id() != id && MapOf(other) == map->first && together.size() < kMaxPathsInMap)
      together.push_back(other);
  }
  std::vector<report::Scene::Path> paths;
  for (size_t i = 0; i < together.size(); ++i) {
    files::Trajectory poses = Follow(together[i].id()).PathInMap();
    if (poses.empty() && i == 0) return std::nullopt;
    if (!poses.empty())
      paths.push_back({NameOf(together[i]), std::move(poses), report::ColourOf(i)});
  }
  return report::SceneInMap(map->second, Follow(id).is_map_metric(), std::move(paths));
}

std::string WatchModel::SessionsJson() const {
  std::vector<std::string> rows;
  for (const v1::Session& session : sessions_.value_or(std::vector<v1::Session>())) {
    rows.push_back(report::JsonObject(
        {{"id", report::JsonString(session.id())},
         {"name", report::JsonString(NameOf(session))},
         {"pipeline", report::JsonString(EnumLabel(session.pipeline()))},
         {"state", report::JsonString(session.attached() && session.has_last_estimate()
                                          ? EnumLabel(session.last_estimate().state())
                                          : "idle")}}));
  }
  return report::JsonList(rows);
}

std::string WatchModel::State(std::string id) {
  const std::lock_guard lock(mutex_);
  if (id.empty()) id = first_id_;
  if (id.empty() && sessions_.ok() && !sessions_->empty()) id = sessions_->front().id();
  report::JsonMembers state = {
      {"sessions", SessionsJson()},
      {"error", report::JsonString(std::string(sessions_.status().message()))},
      {"id", report::JsonString(id)}};
  if (id.empty()) return report::JsonObject(state);
  const WatchedSession& watched = Follow(id);
  const std::optional<report::Scene> in_map = SceneInMapOf(id);
  const auto [name, version] = MapOf(watched.session());
  state.insert(state.end(),
               {{"status", report::JsonObject(watched.Status())},
                {"map", report::JsonString(in_map ? absl::StrCat(name, "@", version) : "")},
                {"scene", watched.ViewerData(in_map)}});
  return report::JsonObject(state);
}

}  // namespace reckon::watch
