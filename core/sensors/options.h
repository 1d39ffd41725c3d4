#pragma once

#include <cstdint>
#include <optional>

#include "absl/status/status.h"

namespace reckon {

struct StereoOptions {
  // Accuracy grows slowly with more tracks, and CPU time linearly.
  int target_tracks = 500;
  // A frame with fewer inliers is not called measured. At this, the least, its covariance decides.
  int min_tracks = 10;
  // A shorter window drifts more, and scatters more with the seed. A longer one adds little.
  int window_keyframes = 10;
  // Without it, positions are whole pixels, as in the paper.
  bool patch_alignment = true;
  // A motion model is of little use after this long.
  double max_coast_s = 0.5;

  absl::Status Check() const;
};

struct MonoOptions {
  // With fewer, bare rooms and large steps leave too few that last.
  int target_tracks = 400;
  // With 0, poses are the paper's: five degrees and then one, with no joint refinement.
  int window_keyframes = 8;

  absl::Status Check() const;
};

struct MulticamOptions {
  // Of all cameras together, so that cost grows more slowly than their number.
  int target_tracks = 600;
  int window_keyframes = 8;

  absl::Status Check() const;
};

struct RgbdOptions {
  // Each point has its depth at once, so fewer are needed than for one camera alone.
  int target_tracks = 300;
  int window_keyframes = 6;
  // Without it, bare walls leave too little to go by.
  bool align_surfaces = true;

  absl::Status Check() const;
};

struct VehicleOptions {
  int target_tracks = 400;
  // With 0, poses are those of the paper's cyclic estimation alone.
  int window_keyframes = 4;
  // The road moves and stretches too much between frames for a plain shift.
  bool ground_warp = true;
  // Exposes false matches along epipolar lines, and finds near objects at speed.
  bool near_warp = true;
  // Without it the single best road point sets the scale, as in the paper.
  bool ground_vote = true;

  absl::Status Check() const;
};

// A flow of magnitude m has a squared end-point error that follows a Fisk distribution with the
// median a1 * exp(a2 * m) and the shape b1 * m + b2, all in the camera's pixels.
struct FiskParameters {
  // m is clamped to these.
  static constexpr double kMinMagnitude = 4;
  static constexpr double kMaxMagnitude = 200;

  double a1 = 0;
  double a2 = 0;
  double b1 = 0;
  double b2 = 0;
};

enum class FlowPreset { kByInput, kPaper, kBuiltIn };

struct FlowOptions {
  // Flows further back add little but cost.
  int window_flows = 4;
  // Cells of the depth and rigidness maps. CPU time is linear in it.
  int working_pixels = 12'000;
  FlowPreset preset = FlowPreset::kByInput;
  // These override the preset.
  std::optional<double> fisk_a1;
  std::optional<double> fisk_a2;
  std::optional<double> fisk_b1;
  std::optional<double> fisk_b2;
  // The paper's lambda and gamma.
  double outlier_ratio = 0.15;
  double rigidness_smoothness = 0.9;
  // The mode of a few hundred samples is noisier than a fit to all.
  bool refine_pose = true;
  // For comparison: the alternative of the paper's ablation.
  bool gaussian_residuals = false;
  // The paper's maximum inlier criterion drifts more on real drives.
  bool maximum_likelihood = true;

  FiskParameters Fisk(bool built_in_flow) const;
  absl::Status Check() const;
};

struct PipelineOptions {
  uint64_t seed = 0;
  StereoOptions stereo;
  MonoOptions mono;
  VehicleOptions vehicle;
  FlowOptions flow;
  // IMU samples that no frame has used are dropped once they span more than this.
  double max_imu_buffer_s = 60;
  RgbdOptions rgbd;
  // Remember places and close loops.
  bool places = false;
  MulticamOptions multicam;
  // With `places`: those that leave the memory wait in Pipeline::SpilledPlaces.
  bool mapping = false;
};

}  // namespace reckon
