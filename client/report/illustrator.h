#pragma once

#include "reckon/client/report/track_run.h"

namespace reckon::report {

// Gathers the report's pictures and landmarks from a bounded number of frames, evenly spread.
class Illustrator {
 public:
  Illustrator(const v1::Rig& rig, size_t frame_count);

  // Turns on what it needs of the frame with this index.
  void Ask(size_t index, v1::Outputs& outputs) const;

  // `before` is the estimate of the previous frame.
  void Add(size_t index, const v1::Frame& frame, const v1::Estimate& before,
           const v1::Estimate& estimate, TrackRun& run) const;

 private:
  bool IsSample(size_t index) const { return index % sample_spacing_ == sample_spacing_ / 2; }

  std::vector<v1::Camera> cameras_;
  size_t sample_spacing_;
  size_t landmark_spacing_;
};

}  // namespace reckon::report
