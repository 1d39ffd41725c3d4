#pragma once

#include "reckon/client/report/track_run.h"

namespace reckon::report {

// Adds the estimate's landmarks to the run's, but for those too far away to draw.
void KeepLandmarks(const v1::Estimate& estimate, TrackRun& run);

// Gathers the report's pictures and landmarks from a bounded number of frames, evenly spread.
class Illustrator {
 public:
  Illustrator(const v1::Rig& rig, size_t frame_count);

  // For a run that has outgrown its count: from now on it spreads them over twice as many frames,
  // and every other sample so far goes.
  void Double(TrackRun& run);
  size_t frame_count() const { return frame_count_; }

  // Turns on what it needs of the frame with this index.
  void Ask(size_t index, v1::Outputs& outputs) const;

  // `before` is the estimate of the previous frame.
  void Add(size_t index, const v1::Frame& frame, const v1::Estimate& before,
           const v1::Estimate& estimate, TrackRun& run) const;

 private:
  bool IsSample(size_t index) const { return index % sample_spacing_ == sample_spacing_ / 2; }

  std::vector<v1::Camera> cameras_;
  size_t frame_count_;
  size_t sample_spacing_;
  size_t landmark_spacing_;
};

}  // namespace reckon::report
