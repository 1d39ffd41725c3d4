#pragma once

#include "reckon/core/mapping/local_map.h"

namespace reckon {

// Follows the rotation of a rig's second camera, which flexes and is knocked, by a Kalman filter
// over what windows of keyframes measure. A turn that a good calibration's own errors could give
// is left alone.
class RigRefiner {
 public:
  explicit RigRefiner(double focal_length);

  // From the calibration that was given.
  const Vector3& turn() const { return turn_; }
  // How wrong that may be, in radians, while it is on the move.
  double sigma() const { return sigma_; }
  // Whether motion has tested it, since the start or the last jump.
  bool is_measured() const;

  // The rig may have changed: the keyframes so far say nothing about those to come.
  void StartOver() { keyframes_ = 0; }
  void CountKeyframe() { keyframes_ = std::min(keyframes_ + 1, kMaxKeyframes); }

  // Takes up a sudden turn, which the keyframes since StartOver have suffered too.
  void Jump(const Vector3& turn, LocalMap& map);

  // After each keyframe's adjustment. Brings the map into line with any change of the turn, for
  // which `rescale` must multiply its lengths.
  void Refine(LocalMap& map, const std::function<void(double)>& rescale);

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(turn_, has_jumped_, mean_, covariance_, sigma_, keyframes_, keyframes_to_wait_);
    archive.Require(keyframes_ >= 0 && keyframes_ <= kMaxKeyframes && keyframes_to_wait_ >= 0 &&
                    turn_.norm() < 1e3);
  }

 private:
  // More than a map holds.
  static constexpr int kMaxKeyframes = 1000;

  Vector3 ClearTurn() const;
  void Apply(const Vector3& turn, LocalMap& map);

  // Radians.
  const double pixel_;

  Vector3 turn_ = Vector3::Zero();
  // The calibration has then lost its claim to be left alone.
  bool has_jumped_ = false;
  Vector3 mean_ = Vector3::Zero();
  Matrix3 covariance_;
  double sigma_ = 0;
  int keyframes_ = 0;
  int keyframes_to_wait_ = 0;
};

}  // namespace reckon
