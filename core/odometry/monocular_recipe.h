#pragma once

#include "reckon/core/odometry/odometry.h"
#include "reckon/core/odometry/tracker_slot.h"
#include "reckon/core/tracking/rolling_shutter.h"

namespace reckon {

// The loop's, for the `window_keyframes` of one camera's options.
OdometryOptions MonocularOptions(int window_keyframes);

// One freely moving camera, with Concha et al.'s pose as the first hypothesis. As it stands this is
// `mono`, and other recipes add their sensors to it.
class MonocularRecipe : public Recipe {
 public:
  // With the epipolar tracker for images.
  MonocularRecipe(Odometry& loop, int target_tracks);

  void Load(Frame frame, std::span<const ImageQuality> quality, StageClock& clock) override;
  Tracker& tracker() final { return *tracker_; }
  std::optional<Located> Locate(const Prediction& prediction, TrackCounts& counts,
                                StageClock& clock) override;
  PoseFit Confirm(const Located& located) override;
  void AddFactors(const Located& located, const PoseFit& kept) override;
  int StartLandmarks() override;
  void Forget() override { tracker_.Clear(); }
  void Persist(Archive& archive) override;

 protected:
  MonocularRecipe(Odometry& loop, TrackerSlot<>::Factory make_tracker);

  // As Tracker::TrustMap: whether another sensor rules out a map that only seems to fit.
  virtual bool TrustsMap() const { return false; }
  // The feature's ray is straightened.
  virtual void StartLandmark(const SightedFeature& feature);

 private:
  std::optional<Located> Solve(FoundLandmarks found, const Rigid& guess,
                               const std::optional<Rigid>& fallback);
  void Straighten(const Rigid& guess, FoundLandmarks& found);
  Vector6 StepTo(const Rigid& pose) const;

  TrackerSlot<> tracker_;
  RollingShutter shutter_;
  // Of the frame at hand: the pose before it, and the usual time between frames over the time
  // since.
  Rigid last_pose_;
  double interval_share_ = 1;
};

}  // namespace reckon
