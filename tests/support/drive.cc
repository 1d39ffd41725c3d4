#include "reckon/tests/support/drive.h"

#include <algorithm>
#include <cstdlib>
#include <map>
#include <utility>

#include "reckon/client/recordings/layouts.h"
#include "reckon/core/base/allocator.h"
#include "reckon/core/base/small_matrix.h"
#include "reckon/tests/support/geometry.h"
#include "reckon/tests/support/seeds.h"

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
  PipelineConfig config{kind, rig, options};
  config.options.seed += seed_offset;
  return CreatePipeline(config).value();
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

int CountFalse(const std::vector<Estimate>& estimates, const SimulatedRig& simulated) {
  int count = 0;
  for (auto last = estimates.begin(); last != estimates.end(); ++last) {
    auto first = last;
    Vector6 variances = Vector6::Zero();
    bool metric = last->metric_scale;
    while (first->motion && last->timestamp_ns - first->timestamp_ns < kSecond) {
      variances += first->motion->covariance.diagonal();
      metric = (--first)->metric_scale && metric;
    }
    const Rigid truth =
        simulated.Pose(first->timestamp_ns).Inverse() * simulated.Pose(last->timestamp_ns);
    const Vector6 error = truth.Minus(first->world_from_camera.Inverse() * last->world_from_camera);
    const bool turned =
        error.head<3>().norm() > 5 * std::max(kDegree, std::sqrt(variances.head<3>().sum()));
    const bool shifted =
        error.tail<3>().norm() >
        std::max(0.1 + 0.15 * truth.translation.norm(), 5 * std::sqrt(variances.tail<3>().sum()));
    count += IsMeasured(last->state) && (turned || (metric && shifted)) ? 1 : 0;
  }
  return count;
}

bool HasWarning(const std::vector<Estimate>& estimates, WarningCode code) {
  return std::ranges::any_of(estimates, [code](const Estimate& estimate) {
    return std::ranges::count(estimate.warnings, code, &Warning::code) > 0;
  });
}

std::string FirstWarning(const std::vector<Estimate>& estimates, WarningCode code) {
  for (const Estimate& estimate : estimates) {
    const auto warning = std::ranges::find(estimate.warnings, code, &Warning::code);
    if (warning != estimate.warnings.end()) return warning->message;
  }
  return "";
}

double LengthRatio(const std::vector<Estimate>& estimates, const SimulatedRig& simulated, int first,
                   int last) {
  const Estimate& from = estimates[first];
  const Estimate& to = estimates[last];
  return (to.world_from_camera.translation - from.world_from_camera.translation).norm() /
         (simulated.Pose(to.timestamp_ns).translation -
          simulated.Pose(from.timestamp_ns).translation)
             .norm();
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

std::function<void(Frame&)> FeedImu(Pipeline& pipeline, const SimulatedRig& simulated,
                                    const std::function<void(ImuSample&)>& edit) {
  return [&pipeline, &simulated, edit, sent_ns = std::make_shared<int64_t>(-1)](Frame& frame) {
    std::vector<ImuSample> samples =
        simulated.Imu(std::exchange(*sent_ns, frame.timestamp_ns), frame.timestamp_ns);
    if (edit) std::ranges::for_each(samples, edit);
    pipeline.AddImu(samples, false).value();
  };
}

std::function<void(Frame&)> FeedWheels(Pipeline& pipeline, const SimulatedRig& simulated,
                                       const std::function<void(WheelSample&)>& edit) {
  return [&pipeline, &simulated, edit, sent_ns = std::make_shared<int64_t>(-1)](Frame& frame) {
    std::vector<WheelSample> samples =
        simulated.Wheels(std::exchange(*sent_ns, frame.timestamp_ns), frame.timestamp_ns);
    if (edit) std::ranges::for_each(samples, edit);
    if (const absl::Status status = pipeline.AddWheels(samples); !status.ok())
      throw std::runtime_error(status.ToString());
  };
}

std::function<void(Frame&)> ReplaceWithFeatures(const SimulatedRig& simulated) {
  return [&simulated, points = std::map<uint64_t, Vector3>(), next_id = uint64_t{1000},
          random = Random()](Frame& frame) mutable {
    const Rig& rig = simulated.rig();
    const Camera& first = rig.cameras[0];
    const Rigid pose = simulated.Pose(frame.timestamp_ns);
    std::erase_if(points, [&](const auto& point) {
      return !first.Contains(
          first.Project(pose.Inverse() * point.second).value_or(Vector2(-1, -1)));
    });
    const Image<float> depth =
        simulated.renderer().Depth(static_cast<double>(frame.timestamp_ns) * 1e-9);
    while (points.size() < 300) {
      const int x = random.Below(first.width());
      const int y = random.Below(first.height());
      const Vector3 ray = first.Unproject(Vector2(x, y)).value();
      if (depth.at(x, y) > 0) points[next_id++] = pose * Vector3(ray * depth.at(x, y) / ray.z());
    }
    frame.images.clear();
    frame.features.resize(rig.cameras.size());
    for (size_t camera = 0; camera < rig.cameras.size(); ++camera) {
      for (const auto& [id, point] : points) {
        const auto pixel =
            rig.cameras[camera].Project(rig.CameraFromFirst(camera) * (pose.Inverse() * point));
        const double noise = random.Below(30) == 0 ? 10 : 0.3;
        if (pixel && rig.cameras[camera].Contains(*pixel))
          frame.features[camera].push_back({id, *pixel + RandomVector(random, noise).head<2>()});
      }
    }
  };
}

void BlackOut(Frame& frame) {
  for (GrayImage& image : frame.images) std::ranges::fill(image.pixels(), 0);
}

}  // namespace reckon::testing
