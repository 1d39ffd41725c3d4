#pragma once

#include <optional>
#include <vector>

#include "reckon/client/trajectories/trajectory_file.h"

namespace reckon::files {

// The mean error at the end of a stretch of path, per its length.
struct Drift {
  double translation_pct = 0;
  double rotation_deg_per_100m = 0;
};

// RMS errors of the motion over one second.
struct RelativeError {
  double translation_m = 0;
  double rotation_deg = 0;
};

// An estimate scored against the truth. docs/benchmarks.md defines the figures.
struct Evaluation {
  // The estimates that have a truth, that truth, and the estimates once fitted to it.
  std::vector<int64_t> timestamps_ns;
  std::vector<Rigid> truth;
  std::vector<Rigid> fitted;
  // Applied to the estimate.
  double scale = 1;
  double path_m = 0;
  // RMS distance after the fit.
  double ate_m = 0;
  // Over stretches of 20, 40, 60, 80, 100, 200, ... 800 m from every frame.
  std::optional<Drift> drift;
  // KITTI's official figure: 100, 200, ... 800 m from every tenth frame.
  std::optional<Drift> kitti_drift;
  std::optional<RelativeError> per_second;
};

// Fits the estimate to the truth by a rigid transform, and a scale if asked. Empty if they have
// fewer than three instants in common.
std::optional<Evaluation> Evaluate(const Trajectory& estimate, const Trajectory& truth,
                                   bool fit_scale);

}  // namespace reckon::files
