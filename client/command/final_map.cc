#include "reckon/client/command/final_map.h"

#include <algorithm>

#include "reckon/client/command/print_notices.h"
#include "reckon/client/map_pages.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/base/time.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::command {
namespace {

using client::MomentOf;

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

absl::Status FetchFinalMap(client::TrackSession& session, report::TrackRun& run) {
  std::vector<const v1::Estimate*> posed;
  for (const report::TrackRun::Frame& frame : run.frames) {
    if (frame.estimate.state() != v1::TRACKING_STATE_LOST) posed.push_back(&frame.estimate);
  }
  if (posed.empty()) return absl::OkStatus();
  const absl::StatusOr<v1::GetMapResponse> map = session.GetMap();
  if (!map.ok())
    return {map.status().code(), "cannot get the map: " + std::string(map.status().message())};
  if (!client::Reaches(*map, MomentOf(*posed.back())))
    PrintNotices({"the map lacks the last frames, and any loop in them"});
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
