#include "reckon/tests/support/drive.h"

#include <algorithm>
#include <cstdlib>

#include "reckon/client/files/layouts.h"
#include "reckon/core/base/allocator.h"
#include "reckon/core/base/small_matrix.h"

namespace reckon::testing {

std::optional<std::filesystem::path> DataFolder(const std::string& name) {
  const char* root = std::getenv("RECKON_DATA");
  const std::filesystem::path folder =
      std::filesystem::path(root != nullptr ? root : "../shared/data") / name;
  if (!std::filesystem::exists(folder)) return std::nullopt;
  return folder;
}

Route EvenRoute(Path path, int frames, int rate_hz) {
  Route route{std::move(path)};
  for (int i = 0; i < frames; ++i) route.timestamps_ns.push_back(i * kSecond / rate_hz);
  return route;
}

std::optional<Route> KittiRoute(const std::string& name, size_t frames) {
  const auto folder = DataFolder("motion/" + name);
  if (!folder) return std::nullopt;
  Route route{{}, files::ReadKittiTimes(*folder / "times.txt").value()};
  route.timestamps_ns.resize(std::min(frames, route.timestamps_ns.size()));
  files::Trajectory poses = files::ReadTrajectory(*folder / "poses.txt").value().poses;
  poses.resize(route.timestamps_ns.size());
  for (size_t i = 0; i < poses.size(); ++i) poses[i].timestamp_ns = route.timestamps_ns[i];
  route.path = PathThrough(poses);
  return route;
}

Camera KittiCamera() { return IdealCamera(1242, 375, 720); }

Camera SmallStreetCamera() { return IdealCamera(620, 200, 360); }

std::unique_ptr<Pipeline> MakePipeline(PipelineKind kind, const Rig& rig,
                                       const PipelineOptions& options) {
  KeepFreedBuffers();
  return CreatePipeline({kind, rig, options}).value();
}

std::vector<Estimate> TrackAll(Pipeline& pipeline, const SimulatedRig& simulated,
                               const std::vector<int64_t>& timestamps_ns,
                               const std::function<void(Frame&)>& edit) {
  std::vector<Estimate> estimates;
  for (const int64_t timestamp_ns : timestamps_ns) {
    Frame frame{timestamp_ns, simulated.Images(timestamp_ns)};
    if (edit) edit(frame);
    estimates.push_back(pipeline.Track(std::move(frame)).value());
  }
  return estimates;
}

files::Evaluation Score(const std::vector<Estimate>& estimates, const SimulatedRig& simulated,
                        bool fit_scale) {
  files::Trajectory poses;
  files::Trajectory truth;
  for (const Estimate& estimate : estimates) {
    poses.push_back({estimate.timestamp_ns, estimate.world_from_camera});
    truth.push_back({estimate.timestamp_ns, simulated.Pose(estimate.timestamp_ns)});
  }
  return files::Evaluate(poses, truth, fit_scale).value();
}

int CountMeasured(const std::vector<Estimate>& estimates) {
  return static_cast<int>(std::ranges::count_if(estimates, IsMeasured, &Estimate::state));
}

bool HasWarning(const std::vector<Estimate>& estimates, WarningCode code) {
  return std::ranges::any_of(estimates, [code](const Estimate& estimate) {
    return std::ranges::count(estimate.warnings, code, &Warning::code) > 0;
  });
}

double MeanNormalizedError(const std::vector<Estimate>& estimates, const SimulatedRig& simulated) {
  double sum = 0;
  for (size_t i = 1; i < estimates.size(); ++i) {
    Motion motion = estimates[i].motion.value();
    const Rigid truth = simulated.Pose(estimates[i - 1].timestamp_ns).Inverse() *
                        simulated.Pose(estimates[i].timestamp_ns);
    const Vector6 error = truth.Minus(motion.previous_from_current);
    sum +=
        InvertPositiveDefinite(motion.covariance) ? error.dot(motion.covariance * error) : HUGE_VAL;
  }
  return sum / static_cast<double>(estimates.size() - 1);
}

void BlackOut(Frame& frame) {
  for (GrayImage& image : frame.images) std::ranges::fill(image.pixels(), 0);
}

}  // namespace reckon::testing
