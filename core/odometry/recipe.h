#pragma once

#include "reckon/core/geometry/pose_covariance.h"
#include "reckon/core/odometry/stage_clock.h"
#include "reckon/core/sensors/input_kind.h"
#include "reckon/core/tracking/tracker.h"

namespace reckon {

class Odometry;

// Where a frame is expected.
struct Prediction {
  StampedPose pose;
  // A second guess, for where the first fails.
  std::optional<Rigid> fallback;
  // Set if an IMU gave the whole pose.
  std::optional<Matrix6> inertial_covariance;
  // Whether a gyroscope that has proved itself gave the rotation.
  bool has_gyroscope = false;
  // Set if wheels can carry the pose: from the world, with the covariance since the last one.
  std::optional<UncertainMotion> by_wheels;
};

// What sets one pipeline apart in the odometry loop: its tracker, its method for a frame's pose,
// and its factors. The loop calls it in the order below.
class Recipe {
 public:
  // The loop must outlive it.
  explicit Recipe(Odometry& loop) : loop_(loop) {}
  virtual ~Recipe() = default;

  virtual bool Accepts(InputKind kind) const { return kind != InputKind::kFlow; }
  virtual bool takes_depth() const { return false; }
  // Whether a sensor measures the landmarks' depths, so that they need no parallax.
  virtual bool has_ranges() const { return false; }

  // For each frame, before its reply.

  // May alter the conditioned images, before anything is learned from them.
  virtual void Retouch(Frame& /*frame*/, std::span<const ImageQuality> /*quality*/) {}
  virtual void Load(Frame frame, std::span<const ImageQuality> quality, StageClock& clock) = 0;
  virtual Tracker& tracker() = 0;
  // Only called once there is a map. The loop takes any pose that it returns, unless a gyroscope
  // rules that out.
  virtual std::optional<Located> Locate(const Prediction& prediction, TrackCounts& counts,
                                        StageClock& clock) = 0;
  // These two are asked of a frame without a pose. The first: the camera stands, though something
  // hides its view. The second: something that could be mapped is in view.
  virtual bool IsHeldUp(int64_t /*timestamp_ns*/) const { return false; }
  virtual bool CanMap();
  // Whether a map can start from this frame without any landmarks.
  virtual bool sees_surfaces() const { return false; }
  // A map has just got its first keyframe, and is about to get its landmarks.
  virtual void BeginMap() {}
  // Adds what the recipe knows to an estimate that has its state and pose.
  virtual void Report(Estimate& /*estimate*/, StageClock& /*clock*/) {}

  // After the reply.

  // Tells the tracker of the pose. Returns which matches a keyframe would keep.
  virtual PoseFit Confirm(const Located& located);
  // A frame becomes a keyframe when its translation from the last has moved the typical point by
  // this angle. Where motion has to give the depths, that must be soon.
  virtual double KeyframeParallax(const Located& /*located*/) const { return 0.025; }
  // Besides what the loop's own policy asks for.
  virtual bool NeedsKeyframe() const { return false; }
  // To the window's newest keyframe, which has the tracking cameras' sightings.
  virtual void AddFactors(const Located& /*located*/, const PoseFit& /*kept*/) {}
  // Starts tracks and their landmarks in the newest keyframe. Returns how many.
  virtual int StartLandmarks() = 0;
  // After a keyframe: what it shows of the unit of length or of the rig.
  virtual void Calibrate() {}
  // The map's lengths were multiplied.
  virtual void Rescaled(double /*factor*/) {}

  // For a session that starts again.
  virtual void Forget() = 0;
  // Between frames.
  virtual void Persist(Archive& archive) = 0;

 protected:
  Odometry& loop() const { return loop_; }

 private:
  Odometry& loop_;
};

}  // namespace reckon
