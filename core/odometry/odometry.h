#pragma once

#include <optional>

#include "reckon/core/estimation/window.h"
#include "reckon/core/mapping/map_patience.h"
#include "reckon/core/mapping/motion_model.h"
#include "reckon/core/odometry/recent_motion.h"
#include "reckon/core/tracking/frame_locator.h"
#include "reckon/core/tracking/rolling_shutter.h"

namespace reckon {

// The loop around a window: localises each frame among its landmarks, and chooses its keyframes.
// It gives poses from the first frame, before any depth is known. For each frame the calls are
// Locate, then Accept and Refine, or else WantsNewMap and perhaps Start.
class Odometry {
 public:
  static constexpr int kMinInliers = 20;

  // The references must outlive it.
  Odometry(const Camera& camera, int window_keyframes, double assumed_depth, MotionModel& motion,
           Random& random);

  // `fallback` is a second guess. The covariance is that of the pose against the last frame's.
  std::optional<Located> Locate(SingleCameraFrontEnd& front_end, const StampedPose& guess,
                                const std::optional<Rigid>& fallback, TrackCounts& counts);

  // Whether the next frame that is accepted must start an epoch.
  bool has_lost_unit() const { return has_lost_unit_; }

  // Call it before the motion model gets the pose. Says whether the camera is seen to translate.
  TrackingState Accept(Located located, int64_t timestamp_ns);
  const std::optional<Warning>& warning() const { return warning_; }

  // The work that the accepted frame's pose did not need.
  void Refine(SingleCameraFrontEnd& front_end);

  // For a frame that could not be located.
  bool WantsNewMap(SingleCameraFrontEnd& front_end, int64_t timestamp_ns);

  // Replaces the map with one that starts in this frame. False if it shows too little.
  bool Start(SingleCameraFrontEnd& front_end, const StampedPose& pose);

  void Clear();

  LocalMap& map() { return window_.map(); }
  const LocalMap& map() const { return window_.map(); }
  // After a change to the map's keyframes or sightings.
  void MapHasChanged() { window_.Restart(inverse_depth_); }

  void Persist(Archive& archive);

 private:
  std::optional<Located> Solve(FoundLandmarks found, const Rigid& guess,
                               const std::optional<Rigid>& fallback);
  void Straighten(const Rigid& guess, FoundLandmarks& found);
  Vector6 StepTo(const Rigid& pose) const;
  bool WantsKeyframe(const FoundLandmarks& found, const PoseFit& fit) const;
  void AddKeyframe(SingleCameraFrontEnd& front_end, const FoundLandmarks& found,
                   const PoseFit& kept);
  void LearnDrift();
  int StartTracks(SingleCameraFrontEnd& front_end);

  const Camera& camera_;
  MotionModel& motion_;
  Random& random_;

  Window window_;
  RollingShutter shutter_{camera_.height()};
  // Typical of the landmarks in view.
  double inverse_depth_;
  int keyframe_points_ = 0;
  MapPatience patience_;
  // The window's covariance of the latest motion, for each radian of ViewChange.
  Matrix6 drift_ = Matrix6::Zero();
  // How the window has moved the last frame since its reply.
  Vector6 revision_ = Vector6::Zero();
  RecentMotion recent_;
  Vector3 last_shift_position_ = Vector3::Zero();
  std::optional<int64_t> last_shift_ns_;
  bool has_lost_unit_ = false;

  // The usual time between frames, over that since the last measured one.
  double interval_share_ = 1;
  std::optional<Located> unrefined_;
  std::optional<Warning> warning_;
};

}  // namespace reckon
