#pragma once

#include <optional>
#include <vector>

#include "reckon/core/inertial/inertial_window.h"
#include "reckon/core/mapping/local_map.h"
#include "reckon/core/sensors/estimate.h"
#include "reckon/core/solvers/pose_refinement.h"

namespace reckon {

// The IMU's part in a metric map. It first only follows vision's poses, and gains a say in
// them once it has agreed for a while; so the trajectory neither waits nor jumps. An IMU that
// disagrees loses its say.
class InertialFusion {
 public:
  // After this long, an IMU has drifted by tens of centimetres.
  static constexpr double kMaxCoastS = 3;
  // Inertial factors must stay short to be accurate.
  static constexpr double kKeyframeIntervalS = 0.24;

  InertialFusion(const ImuCalibration& calibration, int window_keyframes);

  // In place of a start from nothing, follows the last keyframes of a map that has just become
  // metric, whose newest is this frame. `covariance` is how sure vision is of a pose.
  void CatchUp(const LocalMap& map, const ImuBuffer& buffer, const Matrix6& covariance);

  // Says that the map's lengths were multiplied.
  void Scale(double factor);

  bool has_say() const { return has_say_; }

  // Starts a frame. `intervals` lead to it from the last frame that had a pose in the map, and are
  // empty if the IMU is missing or faulty there.
  void BeginFrame(const LocalMap& map, std::vector<ImuInterval> intervals);

  // Of this frame, if the IMU has a say.
  const std::optional<PoseFit>& prediction() const { return prediction_; }

  // Weighs vision's pose against the prediction.
  void Fuse(PoseFit& fit, Estimate& estimate);

  // Says that this frame has a pose in the map, and how sure vision was of it.
  void Keep(const Matrix6& covariance);

  bool WantsKeyframe() const;

  // Refines the map, whose newest keyframe is this frame.
  void Refine(LocalMap& map, const ExtraBundleTerms& extra_terms = {});

  // For a new map, whose one keyframe is this frame.
  void Restart();

  void Report(Estimate& estimate) const;

  // From this frame's pose on, one for each of the samples that lie after `after_ns`.
  std::vector<PredictedPose> PredictAhead(const StampedPose& frame, const ImuBuffer& buffer,
                                          std::optional<int64_t> after_ns) const;

  // Whether the map has the keyframes that the inertial states belong to.
  bool Fits(const LocalMap& map) const {
    return map.empty() ? !since_keyframe_ : window_.keyframes() <= map.keyframes().size();
  }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(window_, since_keyframe_, keyframe_covariance_, has_say_, knows_gravity_,
            disagreements_, misfit_, now_, pose_covariance_);
  }

 private:
  void FollowVision(std::span<const StampedPose> keyframes);
  Vector3 CameraVelocity(const NavigationState& state, const ImuInterval& latest) const;

  const ImuCalibration calibration_;
  const int window_keyframes_;

  InertialWindow window_;
  // From the newest keyframe to the last frame that was kept; nothing if there is a gap.
  std::optional<std::vector<ImuInterval>> since_keyframe_;
  Matrix6 keyframe_covariance_ = Matrix6::Zero();
  // Of the last frame that was kept, which the next may yet make a keyframe.
  Matrix6 pose_covariance_ = Matrix6::Zero();
  bool has_say_ = false;
  bool knows_gravity_ = false;
  int disagreements_ = 0;
  bool misfit_ = false;
  // The state at this frame, and the last interval before it.
  std::optional<std::pair<NavigationState, ImuInterval>> now_;

  std::vector<ImuInterval> intervals_;
  std::optional<PoseFit> prediction_;
};

}  // namespace reckon
