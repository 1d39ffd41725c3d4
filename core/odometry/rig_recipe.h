#pragma once

#include "reckon/core/odometry/metric_unit.h"
#include "reckon/core/odometry/monocular_recipe.h"

namespace reckon {

// Any rig as one generalised camera. Its metres come from cameras that overlap, and else from its
// turns or an IMU. This is `multicam`, and `stereo` while one of its cameras is dead.
class RigRecipe : public MonocularRecipe {
 public:
  // The rig must outlive it. It is the loop's, or that with its rotations refined.
  RigRecipe(Odometry& loop, const Rig& rig, int target_tracks);

  // Whether two cameras saw enough of the newest keyframe's landmarks.
  bool has_ranges() const override { return has_ranges_; }
  void Load(Frame frame, std::span<const ImageQuality> quality, StageClock& clock) override;
  std::optional<Located> Locate(const Prediction& prediction, TrackCounts& counts,
                                StageClock& clock) override;
  void BeginMap() override;
  void Report(Estimate& estimate, StageClock& clock) override;
  bool NeedsKeyframe() const override { return has_regained_camera_; }
  void AddFactors(const Located& located, const PoseFit& kept) override;
  int StartLandmarks() override;
  void Calibrate() override;
  void Forget() override;
  void Persist(Archive& archive) override;

  // After Load, for a frame that another recipe has located and made the newest keyframe. That
  // frame's `scale_sigma` holds for a map in metres.
  void TakeOver(const Located& located, const PoseFit& kept, bool is_metric);

 private:
  void StartLandmark(const SightedFeature& feature) override;
  std::optional<UnitMeasurement> UnitByPairs(
      std::span<const std::pair<uint64_t, Sighting>> seconds) const;
  void AddPair(uint64_t id, const Sighting& first, const Sighting& second);
  void Apply(const std::optional<UnitMeasurement>& measurement);

  const Rig& rig_;
  MetricUnit unit_;
  bool has_ranges_ = false;
  // Of the cameras that showed something in the newest keyframe, one bit each.
  uint32_t keyframe_cameras_ = 0;

  // Of the frame at hand.
  uint32_t cameras_ = 0;
  bool has_regained_camera_ = false;
  // The pairs that measure a distance, and the sum of their parallaxes.
  int pairs_ = 0;
  double parallax_ = 0;
};

}  // namespace reckon
