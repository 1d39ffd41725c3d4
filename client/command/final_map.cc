#include "reckon/client/command/final_map.h"

#include <algorithm>
#include <cstring>
#include <fstream>

#include "reckon/client/command/print_notices.h"
#include "reckon/client/map_pages.h"
#include "reckon/client/report/scene.h"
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

// As it lies in the temporary file.
struct FramePose {
  bool is_posed = false;
  uint32_t epoch = 0;
  int64_t timestamp_ns = 0;
  Rigid world_from_camera;
};

FramePose FramePoseOf(const v1::Estimate& estimate) {
  return {estimate.state() != v1::TRACKING_STATE_LOST, estimate.epoch(), estimate.timestamp_ns(),
          ReadTransform(estimate.world_from_camera()).value_or(Rigid())};
}

absl::StatusOr<Rigid> Corrected(const FramePose& frame, const v1::GetMapResponse& map) {
  const Rigid& pose = frame.world_from_camera;
  const auto& anchors = map.poses();
  const auto after = std::partition_point(anchors.begin(), anchors.end(), [&](const auto& anchor) {
    return MomentOf(anchor) < client::Moment(frame.epoch, frame.timestamp_ns);
  });
  const bool has_after = after != anchors.end() && after->epoch() == frame.epoch;
  const bool has_before = after != anchors.begin() && after[-1].epoch() == frame.epoch;
  if (!has_before) return has_after ? CorrectedBy(*after, pose) : pose;
  RECKON_ASSIGN_OR_RETURN(const Rigid by_before, CorrectedBy(after[-1], pose));
  if (!has_after) return by_before;
  RECKON_ASSIGN_OR_RETURN(const Rigid by_after, CorrectedBy(*after, pose));
  const int64_t before_ns = after[-1].timestamp_ns();
  return Interpolate(by_before, by_after,
                     SecondsBetween(before_ns, frame.timestamp_ns) /
                         SecondsBetween(before_ns, after->timestamp_ns()));
}

}  // namespace

absl::StatusOr<v1::GetMapResponse> FetchFinalMap(client::TrackSession& session,
                                                 report::TrackRun& run) {
  std::vector<const v1::Estimate*> posed;
  for (const report::TrackRun::Frame& frame : run.frames) {
    if (frame.estimate.state() != v1::TRACKING_STATE_LOST) posed.push_back(&frame.estimate);
  }
  if (posed.empty()) return v1::GetMapResponse();
  absl::StatusOr<v1::GetMapResponse> map = session.GetMap();
  if (!map.ok())
    return absl::Status(map.status().code(),
                        "cannot get the map: " + std::string(map.status().message()));
  if (!client::Reaches(*map, MomentOf(*posed.back())))
    PrintNotices({"the map lacks the last frames, and any loop in them"});
  files::Trajectory poses;
  for (const v1::Estimate* estimate : posed) {
    RECKON_ASSIGN_OR_RETURN(const Rigid pose, Corrected(FramePoseOf(*estimate), *map));
    poses.push_back({estimate->timestamp_ns(), pose});
  }
  run.corrected_poses = std::move(poses);
  run.loops.assign(map->loops().begin(), map->loops().end());
  run.map_landmarks = report::LandmarksOf(*map);
  return map;
}

void FinalPoses::Add(const v1::Estimate* estimate) {
  const FramePose frame = estimate != nullptr ? FramePoseOf(*estimate) : FramePose();
  if (file_ && std::fwrite(&frame, sizeof(frame), 1, file_.get()) != 1) file_.reset();
}

absl::Status FinalPoses::Write(const v1::GetMapResponse& map, const std::string& path,
                               const std::string& format) const {
  if (!file_ || std::fseek(file_.get(), 0, SEEK_SET) != 0)
    return files::FileError(path, "cannot be written, since its poses found no room in /tmp");
  std::ofstream out(path);
  // In KITTI's format, a frame without a pose repeats the last.
  Rigid pose;
  for (FramePose frame;
       std::fread(static_cast<void*>(&frame), sizeof(frame), 1, file_.get()) == 1;) {
    if (frame.is_posed) {
      RECKON_ASSIGN_OR_RETURN(pose, Corrected(frame, map));
    }
    if (format == "kitti") {
      out << files::KittiLine(pose);
    } else if (frame.is_posed) {
      out << files::TumLine({frame.timestamp_ns, pose});
    }
  }
  if (out.flush()) return absl::OkStatus();
  return files::FileError(path, std::string("cannot write: ") + std::strerror(errno));
}

}  // namespace reckon::command
