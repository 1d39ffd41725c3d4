#include "reckon/client/scan/presentation.h"

#include "reckon/client/report/vertical.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/base/median.h"
#include "reckon/core/scan/lens.h"

namespace reckon::scan {

std::string StandUpright(const Footage& footage, const std::optional<Rigid>& base_from_camera,
                         Scan& scan) {
  const report::TrackRun run{.base_from_camera = base_from_camera,
                             .poses = TrajectoryOf(footage, scan)};
  const report::Vertical vertical =
      scan.down ? report::Vertical{*scan.down, "gravity"} : report::VerticalOf(run);
  const Rigid& first = run.poses[0].world_from_camera;
  const Vector3 up = -vertical.down;
  // A camera on its side has its rows along the vertical.
  const Vector3 side = first.rotation.col(std::abs(up.dot(first.rotation.col(0))) < 0.9 ? 0 : 1);
  const Vector3 ahead = up.cross(side).normalized();
  Rigid world_from_level{Matrix3(), first.translation};
  world_from_level.rotation << ahead.cross(up), ahead, up;
  std::vector<double> inverse_distances;
  for (const Keyframe& keyframe : scan.model.keyframes)
    inverse_distances.push_back(keyframe.inverse_distance);
  scan.Move(Similarity{{}, scan.metric ? 1 : RoughMedian(inverse_distances)} *
            Similarity{world_from_level.Inverse()});
  return vertical.source;
}

absl::Status Enlarge(int factor, const Camera& full_size, Model& model) {
  RECKON_ASSIGN_OR_RETURN(model.camera,
                          Resized(model.camera, factor, full_size.width(), full_size.height()));
  for (Point& point : model.points) {
    for (Measurement& seen : point.measurements) seen.pixel *= factor;
  }
  return absl::OkStatus();
}

files::Trajectory TrajectoryOf(const Footage& footage, const Scan& scan) {
  files::Trajectory trajectory;
  for (size_t i = 0; i < scan.poses.size(); ++i) {
    if (const std::optional<Rigid>& pose = scan.poses[i])
      trajectory.push_back({footage.frames[i].timestamp_ns, *pose});
  }
  return trajectory;
}

}  // namespace reckon::scan
