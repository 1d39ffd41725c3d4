#include "reckon/client/command/final_map.h"

#include <algorithm>
#include <thread>

#include "reckon/client/command/print_notices.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/base/time.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::command {
namespace {

// A replica that does not hold the session answers from its checkpoint, which a quiet session
// renews within a few seconds.
constexpr int kMapAttempts = 20;
constexpr std::chrono::milliseconds kMapPause(300);

// Epochs first, since time may start again in a new one.
using Moment = std::pair<uint32_t, int64_t>;

template <typename Message>
Moment MomentOf(const Message& message) {
  return {message.epoch(), message.timestamp_ns()};
}

absl::StatusOr<v1::GetMapResponse> MapUpTo(const Moment& last, const client::Client& client,
                                           const std::string& session_id) {
  for (int attempt = 1;; ++attempt) {
    absl::StatusOr<v1::GetMapResponse> map = client.GetMap(session_id);
    const bool is_whole =
        map.ok() && !map->poses().empty() && MomentOf(*map->poses().rbegin()) >= last;
    const bool may_pass =
        map.ok() || absl::IsUnavailable(map.status()) || absl::IsResourceExhausted(map.status());
    if (is_whole || !may_pass) return map;
    if (attempt == kMapAttempts) {
      if (map.ok()) PrintNotices({"the map lacks the last frames, and any loop in them"});
      return map;
    }
    std::this_thread::sleep_for(kMapPause);
  }
}

// Where a pose of odometry lies if the correction at `anchor` holds for it too.
absl::StatusOr<Rigid> CorrectedBy(const v1::MapPose& anchor, const Rigid& world_from_camera) {
  RECKON_ASSIGN_OR_RETURN(const Rigid world_from_anchor, ReadTransform(anchor.world_from_camera()));
  RECKON_ASSIGN_OR_RETURN(const Rigid map_from_anchor, ReadTransform(anchor.map_from_camera()));
  Rigid step = world_from_anchor.Inverse() * world_from_camera;
  step.translation *= anchor.scale();
  return map_from_anchor * step;
}

absl::StatusOr<Rigid> Corrected(const v1::Estimate& estimate, const v1::GetMapResponse& map) {
  RECKON_ASSIGN_OR_RETURN(const Rigid pose, ReadTransform(estimate.world_from_camera()));
  const auto& anchors = map.poses();
  const auto after = std::partition_point(anchors.begin(), anchors.end(), [&](const auto& anchor) {
    return MomentOf(anchor) < MomentOf(estimate);
  });
  const bool has_after = after != anchors.end() && after->epoch() == estimate.epoch();
  const bool has_before = after != anchors.begin() && after[-1].epoch() == estimate.epoch();
  if (!has_before) return has_after ? CorrectedBy(*after, pose) : pose;
  RECKON_ASSIGN_OR_RETURN(const Rigid by_before, CorrectedBy(after[-1], pose));
  if (!has_after) return by_before;
  RECKON_ASSIGN_OR_RETURN(const Rigid by_after, CorrectedBy(*after, pose));
  const int64_t before_ns = after[-1].timestamp_ns();
  return Interpolate(by_before, by_after,
                     SecondsBetween(before_ns, estimate.timestamp_ns()) /
                         SecondsBetween(before_ns, after->timestamp_ns()));
}

}  // namespace

absl::Status FetchFinalMap(const client::Client& client, const std::string& session_id,
                           report::TrackRun& run) {
  std::vector<const v1::Estimate*> posed;
  for (const report::TrackRun::Frame& frame : run.frames) {
    if (frame.estimate.state() != v1::TRACKING_STATE_LOST) posed.push_back(&frame.estimate);
  }
  if (posed.empty()) return absl::OkStatus();
  const absl::StatusOr<v1::GetMapResponse> map =
      MapUpTo(MomentOf(*posed.back()), client, session_id);
  if (!map.ok())
    return {map.status().code(), "cannot get the map: " + std::string(map.status().message())};
  files::Trajectory poses;
  for (const v1::Estimate* estimate : posed) {
    RECKON_ASSIGN_OR_RETURN(const Rigid pose, Corrected(*estimate, *map));
    poses.push_back({estimate->timestamp_ns(), pose});
  }
  run.corrected_poses = std::move(poses);
  run.loops.assign(map->loops().begin(), map->loops().end());
  for (int i = 0; i + 2 < map->landmarks_size(); i += 3)
    run.map_landmarks.emplace_back(map->landmarks(i), map->landmarks(i + 1), map->landmarks(i + 2));
  return absl::OkStatus();
}

}  // namespace reckon::command
