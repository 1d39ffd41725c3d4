#pragma once

#include <functional>
#include <memory>

#include "reckon/core/estimation/window.h"
#include "reckon/core/mapping/map_patience.h"
#include "reckon/core/mapping/motion_model.h"
#include "reckon/core/odometry/imu_predictor.h"
#include "reckon/core/odometry/motion_covariance.h"
#include "reckon/core/odometry/recent_motion.h"
#include "reckon/core/odometry/recipe.h"
#include "reckon/core/odometry/trajectory.h"
#include "reckon/core/odometry/wheel_predictor.h"
#include "reckon/core/vision/mask.h"

namespace reckon {

struct OdometryOptions {
  WindowOptions window;
  // Of the scene, until something measures it. For one camera it sets the unit of length.
  double assumed_depth = 1;
  // A motion model is of little use after this long.
  double max_coast_s = 0.5;
  // With fewer inliers a frame is not called measured, whatever its covariance.
  int min_tracks = 0;
  double max_imu_buffer_s = 0;
};

// The loop of every pipeline: predicts a frame, has the recipe locate it in the window's map,
// chooses keyframes, and coasts and recovers where there is no pose. Track and Refine alternate.
class Odometry {
 public:
  // A map starts with so many landmarks, and one camera's pose needs as many.
  static constexpr int kMinInliers = 20;
  using RecipeFactory = std::function<std::unique_ptr<Recipe>(Odometry&)>;

  // The rig and the masks must outlive it.
  Odometry(const Rig& rig, const std::vector<Mask>& masks, const OdometryOptions& options,
           uint64_t seed, const RecipeFactory& make_recipe);

  // Completes the estimate. Returns how the frame was located, until Refine, or else null.
  const Located* Track(Frame frame, std::span<const ImageQuality> quality, Estimate& estimate);
  // The work that the frame's pose did not need. Returns the factor by which it changed the unit.
  double Refine();
  // The rig must have an IMU.
  std::vector<PredictedPose> AddImu(std::span<const ImuSample> samples, bool predict);
  // The rig must have wheels.
  absl::Status AddWheels(std::span<const WheelSample> samples) { return wheels_->Add(samples); }
  // Whether the last frame became a keyframe. Only then can the camera change.
  bool is_at_keyframe() const;
  // The rig's one camera was `before`.
  void ChangeCamera(const Camera& before);
  void Reset();
  void Persist(Archive& archive);

  Recipe& recipe() const { return *recipe_; }
  const Trajectory& trajectory() const { return trajectory_; }
  // Of the last frame that was located.
  const PoseErrors& pose_errors() const { return covariance_.parts(); }

  // The rest is for the recipe.
  const Rig& rig() const { return rig_; }
  const Camera& camera() const { return rig_.cameras[0]; }
  const std::vector<Mask>& masks() const { return masks_; }
  Window& window() { return window_; }
  const LocalMap& map() const { return window_.map(); }
  const MotionModel& motion() const { return motion_; }
  Random& random() { return random_; }
  bool refines_poses() const { return options_.window.keyframes > 0; }
  // Whether all of this frame's images are blank.
  bool is_blind() const { return is_blind_; }
  // Typical of the landmarks in view.
  double inverse_depth() const { return inverse_depth_; }
  void AssumeDepth(double depth) { inverse_depth_ = 1 / depth; }
  // How many landmarks the newest keyframe had in view.
  int keyframe_points() const { return keyframe_points_; }
  // The keyframe policy, for a frame that is about to be taken.
  bool WantsKeyframe(const Located& located);
  // Multiplies all lengths, about the newest keyframe, which must be the last frame.
  void Rescale(double factor);

 private:
  // These return the pose's covariance.
  Matrix6 Accept(Located located, const Prediction& prediction, Estimate& estimate);
  Matrix6 Recover(const Prediction& prediction, Estimate& estimate);
  Prediction Predict(int64_t timestamp_ns);
  bool IsCredible(int64_t timestamp_ns, Located& located);
  void ReportSensors(Estimate& estimate);
  TrackingState StateOf(const Located& located, int64_t timestamp_ns);
  bool ShowsPlenty();
  bool StartMap(const StampedPose& pose);
  void ClearMap();

  // In odometry_keyframes.cc.
  void AddKeyframe(const Located& located, const PoseFit& kept);
  void FollowWindow();

  const Rig& rig_;
  const std::vector<Mask>& masks_;
  const OdometryOptions options_;
  Random random_;
  Trajectory trajectory_;
  MotionModel motion_;
  // When a frame was last located.
  std::optional<int64_t> located_ns_;
  Window window_;
  std::optional<ImuPredictor> imu_;
  std::optional<WheelPredictor> wheels_;
  double inverse_depth_;
  int keyframe_points_ = 0;
  MapPatience patience_;
  MotionCovariance covariance_;
  RecentMotion recent_;
  Vector3 last_shift_position_ = Vector3::Zero();
  std::optional<int64_t> last_shift_ns_;
  bool has_lost_unit_ = false;
  std::unique_ptr<Recipe> recipe_;

  // Of the frame at hand.
  bool is_blind_ = false;
  std::optional<Located> unrefined_;
  bool is_keyframe_due_ = false;
  double length_factor_ = 1;
};

}  // namespace reckon
