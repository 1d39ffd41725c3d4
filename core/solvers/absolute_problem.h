#pragma once

#include "reckon/core/solvers/relative_pose.h"

// proto/reckon/v1/absolute_pose.proto defines each of these fields.
namespace reckon {

struct PointMatches {
  Camera camera;
  Rigid camera_from_rig;
  std::span<const double> pixels;
  std::span<const double> points;
};

struct AbsoluteProblem {
  std::vector<PointMatches> cameras;
  std::optional<double> threshold_px;
  std::optional<double> noise_px;
  uint64_t seed = 0;
};

struct AbsolutePose {
  Verdict verdict = Verdict::kNoSolution;
  Rigid world_from_rig;
  bool ambiguous = false;
  std::optional<Rigid> alternative;
  std::vector<bool> inlier_mask;
  int inlier_count = 0;
  double noise_px = 0;
  // Of the step in Rigid::Plus.
  Matrix6 covariance = Matrix6::Zero();
};

// An invalid problem gives an error that names the field. Thread-safe.
absl::StatusOr<AbsolutePose> SolveAbsolutePose(const AbsoluteProblem& problem);

}  // namespace reckon
