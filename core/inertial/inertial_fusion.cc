#include "reckon/core/inertial/inertial_fusion.h"

#include <cmath>

#include "reckon/core/base/small_matrix.h"
#include "reckon/core/base/time.h"

namespace reckon {
namespace {

constexpr double kProbationS = 0.7;
// Mean squared errors in standard deviations: of the states fitted to vision, and of a frame's
// prediction.
constexpr double kMaxMisfit = 30;
constexpr double kMaxInnovation = 100;
constexpr int kMaxDisagreements = 3;
constexpr double kMaxPredictionS = 3;
constexpr double kCatchUpS = 1.5;

// What the keyframe's own errors of pose, velocity, gravity and biases grow to, with the IMU's
// noise.
Matrix6 PredictionCovariance(const Matrix6& at_keyframe, double seconds,
                             const ImuCalibration& imu) {
  const double angle2 =
      std::pow(1e-3 * seconds, 2) + std::pow(3 * imu.gyroscope_noise_density, 2) * seconds;
  const double position2 = std::pow(0.005 * seconds, 2) + std::pow(0.02 * seconds * seconds, 2) +
                           3 * std::pow(imu.accelerometer_noise_density, 2) * std::pow(seconds, 3);
  Matrix6 covariance = at_keyframe;
  covariance.bottomRightCorner<3, 3>() *=
      1 + std::pow(seconds / InertialFusion::kKeyframeIntervalS, 2);
  covariance.diagonal().head<3>().array() += angle2;
  covariance.diagonal().tail<3>().array() += position2;
  return covariance;
}

// Stated noise is often a data sheet's, in another unit, or inflated a hundredfold to suit another
// program. Outside what real units show in motion, it does more harm than a typical value.
ImuCalibration WithPlausibleNoise(ImuCalibration imu) {
  imu.gyroscope_noise_density = std::clamp(imu.gyroscope_noise_density, 1e-4, 1e-3);
  imu.gyroscope_random_walk = std::clamp(imu.gyroscope_random_walk, 1e-5, 2e-4);
  imu.accelerometer_noise_density = std::clamp(imu.accelerometer_noise_density, 1.5e-3, 1e-2);
  imu.accelerometer_random_walk = std::clamp(imu.accelerometer_random_walk, 1e-3, 1e-2);
  return imu;
}

}  // namespace

InertialFusion::InertialFusion(const ImuCalibration& calibration, int window_keyframes)
    : calibration_(WithPlausibleNoise(calibration)),
      window_keyframes_(window_keyframes),
      window_(calibration_) {}

void InertialFusion::CatchUp(const LocalMap& map, const ImuBuffer& buffer,
                             const Matrix6& covariance) {
  const std::span<const StampedPose> keyframes = map.keyframes();
  keyframe_covariance_ = pose_covariance_ = covariance;
  Restart();
  for (size_t k = 1; k < keyframes.size(); ++k) {
    if (SecondsBetween(keyframes[k].timestamp_ns, keyframes.back().timestamp_ns) > kCatchUpS)
      continue;
    const std::vector<ImuInterval> intervals =
        buffer.Between(keyframes[k - 1].timestamp_ns, keyframes[k].timestamp_ns);
    if (intervals.empty()) {
      Restart();
      continue;
    }
    window_.Extend(keyframes.first(k + 1), intervals, covariance);
  }
  if (window_.keyframes() > 1) FollowVision(keyframes);
  window_.Shrink(keyframes, std::max(window_keyframes_, 3) - 1);
}

void InertialFusion::Scale(double factor) {
  window_.Scale(factor);
  if (now_) now_->first.motion.head<3>() *= factor;
}

void InertialFusion::FollowVision(std::span<const StampedPose> keyframes) {
  const double misfit = window_.FitToPoses(keyframes);
  if (window_.chain_seconds() < kProbationS) return;
  misfit_ = !(misfit < kMaxMisfit && window_.newest().tail<3>().norm() < 1.5);
  has_say_ = knows_gravity_ = !misfit_;
  if (misfit_) window_.Forget();
}

void InertialFusion::BeginFrame(const LocalMap& map, std::vector<ImuInterval> intervals) {
  intervals_ = std::move(intervals);
  prediction_.reset();
  now_.reset();
  if (intervals_.empty()) since_keyframe_.reset();
  if (!has_say_ || !since_keyframe_) return;
  NavigationState state{map.keyframes().back().world_from_camera * calibration_.camera_from_imu,
                        window_.newest()};
  for (const auto* part : {&*since_keyframe_, &intervals_}) {
    for (const ImuInterval& interval : *part) Propagate(interval, window_.gravity(), state);
  }
  now_ = {state, intervals_.back()};
  prediction_ = {
      (state.world_from_imu * calibration_.camera_from_imu.Inverse()).Plus(Vector6::Zero()),
      PredictionCovariance(keyframe_covariance_,
                           SecondsOf(*since_keyframe_) + SecondsOf(intervals_), calibration_)};
}

void InertialFusion::Fuse(PoseFit& fit, Estimate& estimate) {
  if (!prediction_) return;
  const Vector6 innovation = prediction_->world_from_camera.Minus(fit.world_from_camera);
  Matrix6 information = fit.covariance + prediction_->covariance;
  if (!InvertPositiveDefinite(information) ||
      !(innovation.dot(information * innovation) < 6 * kMaxInnovation)) {
    estimate.warnings.push_back(
        {WarningCode::kImuDisagrees,
         "the IMU predicted another pose than the images show, and is left out"});
    now_.reset();
    // A keyframe must not be tied to it either.
    if (++disagreements_ >= kMaxDisagreements) since_keyframe_.reset();
    return;
  }
  disagreements_ = 0;
  // A Kalman update of vision's pose, with the prediction as the measurement.
  const Matrix6 gain = fit.covariance * information;
  fit.world_from_camera = fit.world_from_camera.Plus(gain * innovation);
  fit.covariance = (fit.covariance - gain * fit.covariance).eval();
}

void InertialFusion::Keep(const Matrix6& covariance) {
  pose_covariance_ = covariance;
  // A keyframe since BeginFrame may have started a chain, which this frame's gap breaks again.
  if (intervals_.empty()) since_keyframe_.reset();
  if (since_keyframe_)
    since_keyframe_->insert(since_keyframe_->end(), intervals_.begin(), intervals_.end());
}

bool InertialFusion::WantsKeyframe() const {
  return since_keyframe_ ? SecondsOf(*since_keyframe_) >= kKeyframeIntervalS : !intervals_.empty();
}

void InertialFusion::Refine(LocalMap& map, const ExtraBundleTerms& extra_terms) {
  if (!since_keyframe_ || disagreements_ > 0 || map.keyframes().size() < 2) {
    map.Refine(window_keyframes_, LocalMap::kIterations, extra_terms);
    return Restart();
  }
  window_.Extend(map.keyframes(), *since_keyframe_, pose_covariance_);
  since_keyframe_->clear();
  keyframe_covariance_ = pose_covariance_;
  if (has_say_ && window_keyframes_ > 0) {
    const int free_poses =
        std::min(window_keyframes_, static_cast<int>(map.keyframes().size()) - 1);
    map.Refine(window_keyframes_, LocalMap::kIterations,
               [&](ceres::Problem& problem, std::span<Vector6> steps) {
                 window_.AddTerms(map.keyframes(), free_poses, problem, steps);
                 if (extra_terms) extra_terms(problem, steps);
               });
  } else {
    map.Refine(window_keyframes_, LocalMap::kIterations, extra_terms);
    FollowVision(map.keyframes());
  }
  window_.Shrink(map.keyframes(), std::max(window_keyframes_, 3) - 1);
  if (now_) now_->first.motion = window_.newest();
}

void InertialFusion::Restart() {
  knows_gravity_ ? window_.Restart() : window_.Forget();
  since_keyframe_.emplace();
  has_say_ = false;
  disagreements_ = 0;
  now_.reset();
}

Vector3 InertialFusion::CameraVelocity(const NavigationState& state,
                                       const ImuInterval& latest) const {
  const Vector3 lever = calibration_.camera_from_imu.Inverse().translation;
  return state.motion.head<3>() +
         state.world_from_imu.rotation *
             (latest.angular_velocity - state.motion.segment<3>(3)).cross(lever);
}

void InertialFusion::Report(Estimate& estimate) const {
  if (misfit_)
    estimate.warnings.push_back(
        {WarningCode::kImuDisagrees,
         "no velocity, gravity and biases make the IMU fit the images, so it is left out"});
  if (!knows_gravity_) return;
  estimate.inertial = {std::nullopt, window_.gravity(), window_.newest().segment<3>(3),
                       window_.newest().tail<3>()};
  if (now_) estimate.inertial.velocity = CameraVelocity(now_->first, now_->second);
}

std::vector<PredictedPose> InertialFusion::PredictAhead(const StampedPose& frame,
                                                        const ImuBuffer& buffer,
                                                        std::optional<int64_t> after_ns) const {
  std::vector<PredictedPose> poses;
  if (!now_) return poses;
  NavigationState state{frame.world_from_camera * calibration_.camera_from_imu, now_->first.motion};
  int64_t reached_ns = frame.timestamp_ns;
  for (const ImuSample& sample : buffer.samples()) {
    if (sample.timestamp_ns <= reached_ns) continue;
    const std::vector<ImuInterval> intervals = buffer.Between(reached_ns, sample.timestamp_ns);
    if (intervals.empty() ||
        SecondsBetween(frame.timestamp_ns, sample.timestamp_ns) > kMaxPredictionS)
      break;
    for (const ImuInterval& interval : intervals) Propagate(interval, window_.gravity(), state);
    reached_ns = sample.timestamp_ns;
    if (after_ns && reached_ns <= *after_ns) continue;
    poses.push_back({reached_ns, state.world_from_imu * calibration_.camera_from_imu.Inverse(),
                     CameraVelocity(state, intervals.back())});
  }
  return poses;
}

}  // namespace reckon
