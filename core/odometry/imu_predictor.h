#pragma once

#include "reckon/core/estimation/window.h"
#include "reckon/core/inertial/imu_stream.h"
#include "reckon/core/odometry/recipe.h"

namespace reckon {

// The IMU between keyframes: predicts each frame from the window's newest state, and gives the
// window its readings. For each frame the calls are BeginFrame, perhaps Predict and Fuse, Report
// and Review.
class ImuPredictor {
 public:
  // After this long, an IMU has drifted by tens of centimetres.
  static constexpr double kMaxCoastS = 3;

  // The window must have that IMU, and outlive it.
  ImuPredictor(const ImuCalibration& calibration, double max_buffer_s, Window& window)
      : stream_(calibration, max_buffer_s), window_(window) {}

  // With `from`, the last frame, returns a pose for each new sample after it once that is possible.
  std::vector<PredictedPose> Add(std::span<const ImuSample> samples,
                                 const std::optional<StampedPose>& from);

  void BeginFrame();
  // Improves what the motion so far predicts. `last` is the newest pose in the map.
  void Predict(const StampedPose& last, Prediction& prediction);
  // For a pose that was found after this long without one. Another wall may have the same pattern,
  // but the gyroscope knows which way the camera faces.
  bool RulesOut(const Rigid& pose, double blind_s) const;
  // Weighs vision's pose against the prediction.
  void Fuse(const Prediction& prediction, PoseFit& fit, std::vector<Warning>& warnings);
  void Report(Estimate& estimate);
  // For a finished estimate.
  void Review(Estimate& estimate);

  // How many of the map's units the IMU finds in a metre, if that is far from one.
  std::optional<double> wrong_unit() const { return stream_.acceleration().wrong_unit(); }

  // Whether the factor that would lead to this frame is as long as one should be.
  bool WantsKeyframe() const;
  // These are for a frame that becomes the newest keyframe: before the solve, and after it.
  void Link();
  void FollowWindow();

  // For a stream that starts again at any time.
  void Restart();
  void Persist(Archive& archive);

 private:
  const InertialChain& chain() const { return *window_.inertial(); }
  double clock_error_s() const {
    return 1e-9 * static_cast<double>(stream_.buffer().clock_error_ns());
  }
  Matrix6 CovarianceOf(const NavigationState& first, const NavigationState& second) const;
  Vector3 CameraVelocity(const NavigationState& state, const Preintegration& readings) const;

  ImuStream stream_;
  Window& window_;
  // At the last frame, if the IMU predicted that in metres.
  std::optional<ImuState> state_;
  // The last frame, with the rotation that the gyroscope gave it.
  std::optional<StampedPose> turned_;
  // Of the frame at hand: from the newest keyframe on. Empty if they are missing or at fault.
  std::optional<Preintegration> readings_;
  // Whether the frame has sound readings, at least from the last pose on.
  bool has_readings_ = false;
};

}  // namespace reckon
