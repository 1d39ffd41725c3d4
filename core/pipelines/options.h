#pragma once

#include <cstdint>

#include "absl/status/status.h"

namespace reckon {

struct StereoOptions {
  // Accuracy grows slowly with more tracks, and CPU time linearly.
  int target_tracks = 500;
  // A pose from fewer inliers is too easily that of a moving object.
  int min_tracks = 50;
  // Most tracks are shorter than this, so a longer window adds little.
  int window_keyframes = 6;
  // Without it, positions are whole pixels, as in the paper.
  bool patch_alignment = true;
  // A motion model is of little use after this long.
  double max_coast_s = 0.5;

  absl::Status Check() const;
};

struct MonoOptions {
  int target_tracks = 200;
  // With 0, poses are the paper's: five degrees and then one, with no joint refinement.
  int window_keyframes = 5;

  absl::Status Check() const;
};

struct PipelineOptions {
  uint64_t seed = 0;
  StereoOptions stereo;
  MonoOptions mono;
  // IMU samples that no frame has used are dropped once they span more than this.
  double max_imu_buffer_s = 60;
};

}  // namespace reckon
