#pragma once

#include <optional>
#include <vector>

#include "reckon/core/checks/depth_lag.h"
#include "reckon/core/checks/depth_registration.h"
#include "reckon/core/checks/range_residuals.h"
#include "reckon/core/sensors/estimate.h"

namespace reckon {

// Finds depth that is in the wrong unit, not registered to the image, stale, or at odds with the
// images' parallax.
class DepthCheck {
 public:
  // For each frame that has depth.
  void Inspect(const GrayImage& image, const Image<float>& depth, bool is_blind);
  // For each that has none.
  void Miss() { is_repeated_ = is_frozen_ = false; }

  // Whether the depth map is the one before it again. At rest, a simulator's may rightly be.
  bool is_repeated() const { return is_repeated_; }

  // After Inspect, where the image alone gives a pose. `motion` is null if the depth gives none.
  void Compare(const StampedPose& pose, const DepthMotion* motion);

  // The camera has moved on from where this map was taken.
  bool is_frozen() const { return is_frozen_; }
  // After each solve of a map that has the depth's ranges.
  void Learn(const LocalMap& map) { residuals_.Learn(map); }
  // How many times its noise the depth may be off by.
  double distrust() const;
  // False where the depths cannot be metres.
  bool allows_metres() const;
  // The share by which the depth is off, where the images contradict it. Otherwise 0.
  double distortion() const { return residuals_.contradict_images() ? residuals_.share() : 0; }
  // Zero before the first depth.
  double usual_depth() const { return inspected_ > 0 ? std::exp(log_median_) : 0; }

  void Report(std::vector<Warning>& warnings) const;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(inspected_, log_nearest_, log_median_, registration_, digest_, is_frozen_, lag_,
            residuals_);
    if (archive.reading() && archive.ok()) misfit_ = registration_.Misfit();
  }

 private:
  void LearnUnit(const Image<float>& depth);
  bool is_unregistered() const;

  uint64_t inspected_ = 0;
  // Running means over the frames.
  double log_nearest_ = 0;
  double log_median_ = 0;
  DepthRegistration registration_;
  std::optional<DepthRegistration::Offset> misfit_;
  uint32_t digest_ = 0;
  bool is_frozen_ = false;
  DepthLag lag_;
  RangeResiduals residuals_;

  bool is_repeated_ = false;
};

}  // namespace reckon
