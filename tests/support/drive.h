#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <vector>

#include "reckon/client/trajectories/evaluation.h"
#include "reckon/core/pipelines/pipeline.h"
#include "reckon/core/simulation/simulated_rig.h"

// Runs pipelines on rendered scenes.
namespace reckon::testing {

inline constexpr int64_t kMillisecond = 1'000'000;
inline constexpr int64_t kSecond = 1'000'000'000;

// A folder of the real data, which RECKON_DATA names; empty where it is absent.
std::optional<std::filesystem::path> DataFolder(const std::string& name);

// A path with the times of its frames.
struct Route {
  Path path;
  std::vector<int64_t> timestamps_ns;

  double duration_s() const { return static_cast<double>(timestamps_ns.back()) * 1e-9; }
};

Route EvenRoute(Path path, int frames, int rate_hz);

// The first `frames` of one of the real data's KITTI trajectories.
std::optional<Route> KittiRoute(const std::string& name, size_t frames);

Camera KittiCamera();
// The same view with a quarter of the pixels, for quick tests.
Camera SmallStreetCamera();

std::unique_ptr<Pipeline> MakePipeline(PipelineKind kind, const Rig& rig,
                                       const PipelineOptions& options = {});

// Tracks a rendered frame at each time, after `edit` has had its way with it.
std::vector<Estimate> TrackAll(Pipeline& pipeline, const SimulatedRig& simulated,
                               const std::vector<int64_t>& timestamps_ns,
                               const std::function<void(Frame&)>& edit = {});

// The same with a new pipeline and its defaults.
inline std::vector<Estimate> TrackRoute(PipelineKind kind, const SimulatedRig& simulated,
                                        const Route& route,
                                        const std::function<void(Frame&)>& edit = {}) {
  return TrackAll(*MakePipeline(kind, simulated.rig()), simulated, route.timestamps_ns, edit);
}

files::Evaluation Score(const std::vector<Estimate>& estimates, const SimulatedRig& simulated,
                        bool fit_scale = false);

int CountMeasured(const std::vector<Estimate>& estimates);
// Measured frames whose motion over the last second is wrong by over five of its own standard
// deviations, and also by over 5 degrees or, where it is called metric, 0.1 m and 15%.
int CountFalse(const std::vector<Estimate>& estimates, const SimulatedRig& simulated);
bool HasWarning(const std::vector<Estimate>& estimates, WarningCode code);

// The first message with that code; empty if there is none.
std::string FirstWarning(const std::vector<Estimate>& estimates, WarningCode code);
// The length of the path from one index to another over the true one.
double LengthRatio(const std::vector<Estimate>& estimates, const SimulatedRig& simulated, int first,
                   int last);

// The mean squared error of the motions, normalised by their covariances: 6 if those are right.
double MeanNormalizedError(const std::vector<Estimate>& estimates, const SimulatedRig& simulated);

// Edits for TrackAll. This one sends the IMU samples up to each frame, after `edit` has had its
// way.
std::function<void(Frame&)> FeedImu(Pipeline& pipeline, const SimulatedRig& simulated,
                                    const std::function<void(ImuSample&)>& edit = {});

// The same for the wheels.
std::function<void(Frame&)> FeedWheels(Pipeline& pipeline, const SimulatedRig& simulated,
                                       const std::function<void(WheelSample&)>& edit = {});

// Projects points of the scene in place of images, with noise and a few wrong positions.
std::function<void(Frame&)> ReplaceWithFeatures(const SimulatedRig& simulated);

void BlackOut(Frame& frame);

}  // namespace reckon::testing
