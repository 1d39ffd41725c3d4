#include "reckon/client/report/scene.h"

#include <algorithm>

#include "reckon/client/report/chart.h"
#include "reckon/client/report/vertical.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::report {
namespace {

// Keeps the page small and its view quick.
constexpr size_t kMaxDrawnLandmarks = 20'000;

// Puts a path so that its pose `from` lies at `to`, with its lengths multiplied by `scale`.
struct Placement {
  Rigid from;
  Rigid to;
  double scale = 1;

  Vector3 operator()(const Vector3& point) const { return to * (scale * (from.Inverse() * point)); }

  files::Trajectory operator()(files::Trajectory poses) const {
    for (auto& [timestamp_ns, pose] : poses) {
      pose = {to.rotation * from.rotation.transpose() * pose.rotation, (*this)(pose.translation)};
    }
    return poses;
  }
};

Rigid NearestPose(const files::Trajectory& poses, int64_t timestamp_ns) {
  return std::ranges::min(poses, {},
                          [&](const StampedPose& pose) {
                            return std::abs(static_cast<double>(pose.timestamp_ns) -
                                            static_cast<double>(timestamp_ns));
                          })
      .world_from_camera;
}

// The first camera's pose in the scene.
Rigid LevelledStart(const Rigid& first, const Vertical& vertical) {
  const Vector3 down = first.rotation.transpose() * vertical.down;
  const Vector3 axis = down.cross(Vector3::UnitY());
  // A camera that is exactly upside down may turn about any level axis.
  return {ExpRotation(std::atan2(axis.norm(), down.y()) *
                      (axis.isZero() ? Vector3::UnitZ() : axis.normalized()))};
}

// Where the unit became the metre during the run, what came before is brought to that unit too.
void UnifyUnit(const TrackRun& run, files::Trajectory& poses,
               std::vector<TrackRun::Landmark>& landmarks) {
  for (const TrackRun::Frame& frame : run.frames) {
    if (!frame.estimate.has_length_factor()) continue;
    const double factor = frame.estimate.length_factor();
    const int64_t change_ns = frame.estimate.timestamp_ns();
    const std::span earlier(poses.begin(),
                            std::ranges::find(poses, change_ns, &StampedPose::timestamp_ns));
    if (earlier.empty()) continue;
    ScaleAboutLast(factor, earlier);
    const Vector3 centre = earlier.back().world_from_camera.translation;
    for (auto& [seen_ns, position] : landmarks) {
      if (seen_ns < change_ns) position = centre + factor * (position - centre);
    }
  }
}

// Odometry's unit drifts, so the corrected path gives the better scale where there is one.
double MetresPerUnit(const TrackRun& run) {
  if (run.metric() || !run.evaluation) return 1;
  return (run.corrected_evaluation ? run.corrected_evaluation : run.evaluation)->scale;
}

template <typename T>
std::vector<T> Thinned(const std::vector<T>& all) {
  std::vector<T> kept;
  const size_t count = std::min(all.size(), kMaxDrawnLandmarks);
  for (size_t i = 0; i < count; ++i) kept.push_back(all[i * all.size() / count]);
  return kept;
}

}  // namespace

files::Trajectory Stamped(const files::Evaluation& evaluation, const std::vector<Rigid>& poses) {
  files::Trajectory trajectory;
  for (size_t i = 0; i < poses.size(); ++i)
    trajectory.push_back({evaluation.timestamps_ns[i], poses[i]});
  return trajectory;
}

Scene SceneOf(const TrackRun& run) {
  Scene scene{.in_metres = run.metric() || run.evaluation};
  if (run.poses.empty()) return scene;
  files::Trajectory truth;
  if (run.evaluation) truth = Stamped(*run.evaluation, run.evaluation->truth);
  files::Trajectory odometry = run.poses;
  std::vector<TrackRun::Landmark> seen;
  for (const auto& [key, landmark] : run.landmarks) seen.push_back(landmark);
  UnifyUnit(run, odometry, seen);

  const Vertical vertical = VerticalOf(run);
  scene.vertical_source = vertical.source;
  const Rigid first = odometry[0].world_from_camera;
  Placement place{first, LevelledStart(first, vertical), MetresPerUnit(run)};
  odometry = place(odometry);
  scene.paths.push_back({"estimate", odometry, ColourOf(0)});
  for (const v1::Loop& loop : run.loops) {
    scene.loops.push_back({NearestPose(odometry, loop.earlier_ns()).translation,
                           NearestPose(odometry, loop.later_ns()).translation});
  }
  if (!truth.empty()) {
    const Placement beside{truth[0].world_from_camera,
                           NearestPose(odometry, truth[0].timestamp_ns)};
    scene.paths.push_back({"truth", beside(truth), ColourOf(1)});
  }
  if (run.map_landmarks.empty()) {
    for (const auto& [seen_ns, position] : Thinned(seen)) {
      scene.landmarks.push_back(place(position));
      scene.landmark_times_ns.push_back(seen_ns);
    }
  }
  if (run.corrected_poses.empty()) return scene;
  place.from = run.corrected_poses[0].world_from_camera;
  scene.paths.push_back({"corrected", place(run.corrected_poses), ColourOf(2)});
  for (const Vector3& position : Thinned(run.map_landmarks))
    scene.landmarks.push_back(place(position));
  return scene;
}

Scene SceneInMap(const v1::GetMapResponse& map, bool in_metres, std::vector<Scene::Path> paths) {
  files::Trajectory places;
  for (const v1::MapPose& pose : map.poses())
    places.push_back({0, ReadTransform(pose.map_from_camera()).value_or(Rigid())});
  if (places.empty()) places.emplace_back();
  const Vertical vertical =
      map.has_down() ? Vertical{ReadVector(map.down()), "gravity"} : VerticalOf(places);
  const Rigid first = places[0].world_from_camera;
  const Placement place{first, LevelledStart(first, vertical)};
  Scene scene{
      .paths = std::move(paths), .in_metres = in_metres, .vertical_source = vertical.source};
  for (Scene::Path& path : scene.paths) path.poses = place(std::move(path.poses));
  for (const Vector3& position : Thinned(LandmarksOf(map)))
    scene.landmarks.push_back(place(position));
  return scene;
}

std::vector<Vector3> LandmarksOf(const v1::GetMapResponse& map) {
  std::vector<Vector3> landmarks;
  for (int i = 0; i + 2 < map.landmarks_size(); i += 3)
    landmarks.emplace_back(map.landmarks(i), map.landmarks(i + 1), map.landmarks(i + 2));
  return landmarks;
}

}  // namespace reckon::report
