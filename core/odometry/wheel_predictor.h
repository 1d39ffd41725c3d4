#pragma once

#include "reckon/core/estimation/wheel_chain.h"
#include "reckon/core/odometry/metric_unit.h"
#include "reckon/core/odometry/recipe.h"
#include "reckon/core/wheels/wheel_model.h"
#include "reckon/core/wheels/wheel_monitor.h"

namespace reckon {

// The wheels between keyframes: they predict each frame, are tested against its pose, and give the
// window its links and the map its metres. For each frame the calls are Predict, then Review if it
// was located or else Coast, and Report.
class WheelPredictor {
 public:
  // The rig must have wheels. The chain is the window's, and must outlive it.
  WheelPredictor(const Rig& rig, WheelChain& chain);

  absl::Status Add(std::span<const WheelSample> samples) { return buffer_.Add(samples); }

  // `last` is the newest pose in the map, and null without one.
  void Predict(std::optional<int64_t> last_frame_ns, const StampedPose* last,
               Prediction& prediction);
  // Holds the pose at rest. False if the base stands, and something else has moved the view.
  // `pixel_angle` is what a pixel spans.
  bool Review(const StampedPose& last, double inverse_depth, double pixel_angle, Located& located);
  // For a frame without a pose.
  void Coast();
  // Whether the base has stood since a pose that is not long past.
  bool Stands(const StampedPose& last) const;
  // After the recipe has said what it knows of the unit.
  void Report(Estimate& estimate);
  // Whether the last estimate owed its metres to the wheels.
  bool gives_metres() const { return gives_metres_; }

  // These are for a frame that becomes the newest keyframe: before the solve, and after it. The
  // second returns what the map's lengths are to be multiplied by.
  void Link(std::span<const StampedPose> keyframes);
  double Calibrate(std::span<const StampedPose> keyframes, double inverse_depth, bool has_ranges);
  // The map's first keyframe is the frame at hand.
  void BeginMap(const Rigid& pose);
  // The window has moved the newest keyframe there.
  void FollowKeyframe(const Rigid& pose);

  // For a stream that starts again at any time.
  void Restart();
  void Persist(Archive& archive);

 private:
  // What the images have said since the wheels last turned. Wheels also stand when they lock or
  // die.
  enum class Rest : uint8_t { kUntested, kConfirmed, kOverruling, kRefuted };

  UncertainMotion Step(const WheelTravel& travel, const OtherTurn& other) const;
  Vector3 TurnOfBase(const Matrix3& from, const Matrix3& to) const;
  bool Contradicts(const PoseFit& fit, double inverse_depth) const;
  void ReviewYaw(const Vector3& turn);
  void StartFrom(const Rigid& pose);
  bool is_slipping() const;
  bool HasStoodTooLong(const StampedPose& last) const;

  const WheelCalibration calibration_;
  const Rigid base_from_camera_;
  WheelChain& chain_;
  WheelBuffer buffer_;
  WheelMonitor monitor_;
  MetricUnit unit_;

  // The camera's motions in the wheels' metres, up to the last frame: from the newest pose in the
  // map, and from the reference. Empty after a gap in the samples.
  std::optional<UncertainMotion> since_pose_;
  std::optional<UncertainMotion> since_reference_;
  // The pose that the wheels are tested from: the newest keyframe, unless they have failed since.
  Rigid reference_;
  bool refers_to_keyframe_ = false;
  // The last frame's rotation, or else the best guess of it.
  Matrix3 last_rotation_ = Matrix3::Identity();
  // When the wheels last contradicted a pose, and how far the view has changed since they began to.
  std::optional<int64_t> slipped_ns_;
  double slipped_view_change_ = 0;
  bool yaw_agrees_ = true;
  // Since the newest pose in the map.
  bool has_stood_ = false;
  Rest rest_ = Rest::kUntested;
  bool gives_metres_ = false;

  // Of the frame at hand.
  int64_t now_ns_ = 0;
  std::optional<WheelTravel> travel_;
  Matrix3 predicted_rotation_ = Matrix3::Identity();
  OtherTurn predicted_turn_;
  bool has_gap_ = false;
  // The standard deviation of the recipe's own metres, if it has any.
  std::optional<double> recipe_sigma_;
};

}  // namespace reckon
