#include "reckon/core/odometry/imu_predictor.h"

#include <algorithm>

#include "reckon/core/base/small_matrix.h"
#include "reckon/core/base/time.h"
#include "reckon/core/inertial/persist.h"

namespace reckon {
namespace {

// Inertial factors must stay short to be accurate.
constexpr double kKeyframeIntervalS = 0.24;
// No factor leads from a keyframe that is older than this.
constexpr double kLongestLinkS = 5;
// A search from one of two guesses that are closer than this would find the other.
constexpr double kSameGuess = 1.5 * kDegree;
// Of a prediction's six errors, in variances.
constexpr double kMaxInnovation = 600;
// The window refines the clock to first order. If that was this far off, what it built does not
// fit.
constexpr double kFarClockS = 0.015;
constexpr double kOtherAttitude = 20 * kDegree;
// rad/s.
constexpr double kKnownGyroscopeBias = 0.005;

}  // namespace

void ImuPredictor::Predict(const StampedPose& last, Prediction& prediction) {
  const int64_t now_ns = prediction.pose.timestamp_ns;
  const ImuMonitor& monitor = stream_.monitor();
  const StampedPose& keyframe = window_.keyframes().back();
  if (stream_.clock_has_jumped() && chain().newest() &&
      std::abs(chain().newest()->mean.clock_error_s() - clock_error_s()) > kFarClockS)
    window_.ForgetImu();
  // Through a loss, the gyroscope's attitude goes on from frame to frame.
  const StampedPose from = turned_ && turned_->timestamp_ns > last.timestamp_ns ? *turned_ : last;
  turned_.reset();
  if (monitor.gyroscope_fault() != ImuFault::kNone) return;
  const std::vector<ImuInterval> turning = stream_.buffer().Between(from.timestamp_ns, now_ns);
  if (turning.empty()) return;
  const Rigid& mount = chain().calibration().camera_from_imu;
  const Rigid by_motion = prediction.pose.world_from_camera;
  Rigid by_imu{from.world_from_camera.rotation * mount.rotation *
                   chain().Integrate(turning, 0).rotation * mount.rotation.transpose(),
               by_motion.translation};
  turned_ = {now_ns, by_imu};

  has_readings_ = monitor.accelerometer_fault() == ImuFault::kNone;
  if (has_readings_ && SecondsBetween(keyframe.timestamp_ns, now_ns) <= kLongestLinkS) {
    const std::vector<ImuInterval> all = stream_.buffer().Between(keyframe.timestamp_ns, now_ns);
    if (!all.empty()) readings_ = chain().Integrate(all, clock_error_s());
  }

  if (readings_ && chain().gives_translation()) {
    const NavigationState first{keyframe.world_from_camera, chain().newest()->mean};
    const NavigationState second = Propagate(first, *readings_, mount);
    by_imu = second.world_from_camera;
    state_ = second.imu;
    prediction.inertial_covariance = CovarianceOf(first, second);
  }
  // An IMU may be in the wrong unit or frame, so until it has proved itself it is the fallback.
  const bool agrees = by_imu.Minus(by_motion).head<3>().norm() < kSameGuess;
  const bool leads = agrees || state_ || monitor.gyroscope_is_proven();
  prediction.pose.world_from_camera = leads ? by_imu : by_motion;
  prediction.has_gyroscope = monitor.gyroscope_is_proven();
  if (!agrees) prediction.fallback = leads ? by_motion : by_imu;
}

bool ImuPredictor::RulesOut(const Rigid& pose, double blind_s) const {
  return turned_ && chain().is_trusted() &&
         pose.Minus(turned_->world_from_camera).head<3>().norm() >
             kOtherAttitude + kKnownGyroscopeBias * blind_s;
}

// For an exact keyframe.
Matrix6 ImuPredictor::CovarianceOf(const NavigationState& first,
                                   const NavigationState& second) const {
  const ImuCalibration& imu = chain().calibration();
  const ImuFactor factor(first, second, *readings_, imu.camera_from_imu);
  const auto by_state = factor.jacobian.block<6, ImuState::kSize>(0, ImuFactor::kFirstState);
  const Matrix6 of_error =
      ImuFactor::Noise(*readings_, imu, first.imu.metre()).topLeftCorner<6, 6>() +
      by_state.lazyProduct(chain().newest()->covariance).eval().lazyProduct(by_state.transpose());
  const Matrix6 by_error = factor.jacobian.block<6, 6>(0, ImuFactor::kSecondPose).inverse();
  return by_error * of_error * by_error.transpose();
}

void ImuPredictor::Fuse(const Prediction& prediction, PoseFit& fit,
                        std::vector<Warning>& warnings) {
  if (!prediction.inertial_covariance) return;
  const Vector6 innovation = prediction.pose.world_from_camera.Minus(fit.world_from_camera);
  // The keyframe is about as uncertain against the map as this frame.
  Matrix6 information = 2 * fit.covariance + *prediction.inertial_covariance;
  if (!InvertPositiveDefinite(information) ||
      !(innovation.dot(information * innovation) < kMaxInnovation)) {
    warnings.push_back({WarningCode::kImuDisagrees,
                        "the IMU predicted another pose than the images show, and is left out"});
    state_.reset();
    readings_.reset();
    has_readings_ = SecondsBetween(window_.keyframes().back().timestamp_ns,
                                   prediction.pose.timestamp_ns) >= kKeyframeIntervalS;
    return;
  }
  // A Kalman update of vision's pose, with the prediction as the measurement.
  const Matrix6 gain = fit.covariance * information;
  fit.world_from_camera = fit.world_from_camera.Plus(gain * innovation);
  fit.covariance = (fit.covariance - gain * fit.covariance).eval();
}

Vector3 ImuPredictor::CameraVelocity(const NavigationState& state,
                                     const Preintegration& readings) const {
  const Rigid& mount = chain().calibration().camera_from_imu;
  return state.imu.velocity() - state.world_from_camera.rotation *
                                    (mount.rotation * readings.last_rate).cross(mount.translation);
}

void ImuPredictor::Report(Estimate& estimate) {
  if (chain().misfits()) {
    estimate.warnings.push_back(
        {WarningCode::kImuDisagrees,
         "no velocity, gravity and biases make the IMU fit the images, so it is left out"});
  }
  if (!estimate.metric_scale || estimate.state == TrackingState::kLost) state_.reset();
  InertialState& told = estimate.inertial;
  told.gravity = stream_.monitor().gravity();
  if (told.gravity) told.gravity_sigma = stream_.monitor().gravity_sigma();
  const std::optional<ImuBelief>& belief = chain().newest();
  if (!belief || stream_.monitor().accelerometer_fault() != ImuFault::kNone) return;
  const ImuState& state = belief->mean;
  if (belief->covariance.diagonal().segment<3>(ImuState::kGyroscopeBias).maxCoeff() <
      kKnownGyroscopeBias * kKnownGyroscopeBias)
    told.gyroscope_bias = state.gyroscope_bias();
  if (!chain().gives_translation()) return;
  told.gravity = state.gravity() / state.metre();
  const Matrix32 level = TangentBasis(state.gravity().normalized());
  const Matrix2 tilt = level.transpose() *
                       belief->covariance.block<3, 3>(ImuState::kGravity, ImuState::kGravity) *
                       level;
  told.gravity_sigma = std::sqrt(std::max(0.0, tilt.trace()) / 2) / state.gravity().norm();
  told.gyroscope_bias = state.gyroscope_bias();
  told.accelerometer_bias = state.accelerometer_bias() / state.metre();
  if (state_) told.velocity = CameraVelocity({estimate.world_from_camera, *state_}, *readings_);
}

void ImuPredictor::Review(Estimate& estimate) {
  const std::span<const StampedPose> keyframes = window_.keyframes();
  const bool may_link =
      !keyframes.empty() &&
      SecondsBetween(keyframes.back().timestamp_ns, estimate.timestamp_ns) <= kLongestLinkS;
  stream_.Review(estimate, may_link ? keyframes.back().timestamp_ns : estimate.timestamp_ns);
}

// After a gap, a keyframe starts the next chain.
bool ImuPredictor::WantsKeyframe() const {
  return readings_ ? readings_->seconds >= kKeyframeIntervalS : has_readings_;
}

void ImuPredictor::Link() {
  if (readings_) window_.Link(*readings_);
}

void ImuPredictor::FollowWindow() {
  state_ =
      state_ && chain().gives_translation() ? std::optional(chain().newest()->mean) : std::nullopt;
}

void ImuPredictor::BeginFrame() {
  state_.reset();
  readings_.reset();
  has_readings_ = false;
}

std::vector<PredictedPose> ImuPredictor::Add(std::span<const ImuSample> samples,
                                             const std::optional<StampedPose>& from) {
  const std::deque<ImuSample>& known = stream_.buffer().samples();
  int64_t known_ns = known.empty() ? INT64_MIN : known.back().timestamp_ns;
  stream_.Add(samples);
  if (!from || !state_ || known.empty()) return {};
  // The newest sample was stamped ahead and is gone, so what is new lies before it.
  if (known.back().timestamp_ns < known_ns) {
    known_ns = known.size() > samples.size() ? known[known.size() - samples.size() - 1].timestamp_ns
                                             : INT64_MIN;
  }

  std::vector<PredictedPose> poses;
  Preintegration readings = chain().Integrate({}, clock_error_s());
  int64_t reached_ns = from->timestamp_ns;
  for (const ImuSample& sample : known) {
    if (sample.timestamp_ns <= reached_ns) continue;
    const std::vector<ImuInterval> intervals =
        stream_.buffer().Between(reached_ns, sample.timestamp_ns);
    if (intervals.empty() || SecondsBetween(from->timestamp_ns, sample.timestamp_ns) > kMaxCoastS)
      break;
    readings.Add(intervals, chain().calibration());
    reached_ns = sample.timestamp_ns;
    if (reached_ns <= known_ns) continue;
    const NavigationState state = Propagate({from->world_from_camera, *state_}, readings,
                                            chain().calibration().camera_from_imu);
    poses.push_back({reached_ns, state.world_from_camera, CameraVelocity(state, readings)});
  }
  return poses;
}

void ImuPredictor::Restart() {
  BeginFrame();
  turned_.reset();
  stream_.Restart();
}

void ImuPredictor::Persist(Archive& archive) { archive(stream_, state_, turned_); }

}  // namespace reckon
