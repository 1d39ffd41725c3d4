#include "reckon/core/odometry/wheel_predictor.h"

#include <algorithm>
#include <utility>

#include "reckon/core/base/time.h"
#include "reckon/core/geometry/persist.h"

namespace reckon {
namespace {

// Wheels carry the pose until its attitude is this uncertain.
constexpr double kMaxCarriedTurn = 10 * kDegree;
// Wheels at rest overrule the images for this long, and less until they have been seen to work.
// After that the base is being carried, or they are dead.
constexpr double kMaxStandingS = 30;
constexpr double kMaxUnprovenStandingS = 5;
// At rest, a pose that changes the view by less is noise.
constexpr double kHeldPx = 1;
// Standard deviations of a located translation, beyond its covariance: as a share of it, and of the
// scene's depth. The first grows for each radian of view that the wheels have disagreed, since the
// map's unit may be what is wrong.
constexpr double kStepSigma = 0.06;
constexpr double kLeastShift = 0.002;
constexpr double kUnitSigmaPerSlip = 0.03;
// The same of a located turn, as a share and in radians.
constexpr double kTurnSigma = 0.1;
constexpr double kLeastTurn = 0.002;
constexpr double kSlipSigmas = 4;
// At a high frame rate, slip takes several frames to show.
constexpr double kSlipLastsS = 0.35;

void Extend(std::optional<UncertainMotion>& motion, const std::optional<UncertainMotion>& step) {
  if (!step) motion.reset();
  if (motion) motion->Append(*step);
}

}  // namespace

WheelPredictor::WheelPredictor(const Rig& rig, WheelChain& chain)
    : calibration_(rig.wheels.value_or(WheelCalibration())),
      base_from_camera_(rig.base_from_camera.value_or(Rigid())),
      chain_(chain) {}

Vector3 WheelPredictor::TurnOfBase(const Matrix3& from, const Matrix3& to) const {
  return base_from_camera_.rotation * LogRotation(from.transpose() * to);
}

UncertainMotion WheelPredictor::Step(const WheelTravel& travel, const OtherTurn& other) const {
  WheelTravel corrected = monitor_.Corrected(travel);
  if (!yaw_agrees_) corrected.yaw_rate.reset();
  return DeadReckon(corrected, other, calibration_).CarriedTo(base_from_camera_.Inverse());
}

bool WheelPredictor::is_slipping() const {
  return slipped_ns_ && SecondsBetween(*slipped_ns_, now_ns_) < kSlipLastsS;
}

void WheelPredictor::Predict(std::optional<int64_t> last_frame_ns, const StampedPose* last,
                             Prediction& prediction) {
  now_ns_ = prediction.pose.timestamp_ns;
  travel_ = last_frame_ns ? buffer_.Between(*last_frame_ns, now_ns_) : std::nullopt;
  buffer_.DropBefore(now_ns_);
  has_gap_ = last_frame_ns && !travel_;
  has_stood_ = has_stood_ && travel_ && travel_->stands;
  if (travel_ && !travel_->stands) rest_ = Rest::kUntested;
  if (rest_ == Rest::kOverruling && last != nullptr && HasStoodTooLong(*last))
    rest_ = Rest::kRefuted;
  Rigid& guess = prediction.pose.world_from_camera;
  predicted_turn_ = {TurnOfBase(last_rotation_, guess.rotation), prediction.has_gyroscope};
  if (!predicted_turn_.is_measured && last != nullptr && last->timestamp_ns != last_frame_ns)
    predicted_turn_.turn.setZero();
  predicted_rotation_ = guess.rotation;

  std::optional<UncertainMotion> motion = since_pose_;
  Extend(motion, travel_ ? std::optional(Step(*travel_, predicted_turn_)) : std::nullopt);
  if (last == nullptr || !motion || !chain_.metre() || is_slipping() ||
      rest_ >= Rest::kOverruling ||
      motion->covariance.diagonal().head<3>().maxCoeff() > kMaxCarriedTurn * kMaxCarriedTurn)
    return;
  const UncertainMotion scaled = motion->Scaled(*chain_.metre());
  prediction.by_wheels = {last->world_from_camera * scaled.first_from_last, scaled.covariance};
  // From one frame to the next, the images' own motion is the better guess, and cannot slip.
  if (last->timestamp_ns != last_frame_ns) {
    const Rigid other = prediction.by_wheels->first_from_last;
    prediction.fallback = prediction.inertial_covariance ? other : std::exchange(guess, other);
  } else if (!prediction.fallback) {
    prediction.fallback = prediction.by_wheels->first_from_last;
  }
}

void WheelPredictor::ReviewYaw(const Vector3& turn) {
  if (!travel_ || !travel_->yaw_rate) return;
  // The wheels' own share of the noise would hide a rate in degrees.
  WheelTravel seen = *travel_;
  seen.yaw_rate = turn.z() / seen.seconds;
  const double sigma =
      std::hypot(YawSigma(seen, calibration_), kLeastTurn * std::sqrt(seen.seconds));
  monitor_.LearnYaw(*travel_, turn.z(), sigma);
  const std::optional<double> rate = monitor_.Corrected(*travel_).yaw_rate;
  yaw_agrees_ = rate && std::abs(*rate * seen.seconds - turn.z()) <
                            kSlipSigmas * std::hypot(sigma, kTurnSigma * turn.z());
}

bool WheelPredictor::Contradicts(const PoseFit& fit, double inverse_depth) const {
  if (!since_reference_ || (!chain_.metre() && !has_stood_)) return false;
  const auto [expected, covariance] = since_reference_->Scaled(chain_.metre().value_or(0));
  const Rigid seen = reference_.Inverse() * fit.world_from_camera;
  const Vector6 error = seen.Minus(expected);
  const double share = std::hypot(kStepSigma, kUnitSigmaPerSlip * slipped_view_change_);
  // At rest, a pose that is vague enough to agree with anything is no better than one that does
  // not.
  const Matrix6 both = covariance + (has_stood_ ? 0 : 2) * fit.covariance;
  Matrix3 spread = both.bottomRightCorner<3, 3>();
  spread.diagonal().array() +=
      std::pow(share * seen.translation.norm(), 2) + std::pow(kLeastShift / inverse_depth, 2);
  if (error.tail<3>().dot(spread.inverse() * error.tail<3>()) > kSlipSigmas * kSlipSigmas)
    return true;
  // Something that crosses the whole view also passes for a turn.
  const double turn_variance = both.topLeftCorner<3, 3>().trace();
  return has_stood_ &&
         error.head<3>().norm() > kSlipSigmas * std::sqrt(turn_variance + kLeastTurn * kLeastTurn);
}

bool WheelPredictor::HasStoodTooLong(const StampedPose& last) const {
  return SecondsBetween(last.timestamp_ns, now_ns_) >
         (chain_.metre() ? kMaxStandingS : kMaxUnprovenStandingS);
}

bool WheelPredictor::Stands(const StampedPose& last) const {
  return has_stood_ && (rest_ == Rest::kConfirmed || rest_ == Rest::kOverruling) &&
         !HasStoodTooLong(last);
}

bool WheelPredictor::Review(const StampedPose& last, double inverse_depth, double pixel_angle,
                            Located& located) {
  Rigid& pose = located.fit.world_from_camera;
  const double view_change = ViewChange(last.world_from_camera, pose, inverse_depth);
  const std::optional<UncertainMotion> before = since_reference_;
  OtherTurn other = predicted_turn_;
  const bool follows_pose =
      travel_ && SecondsBetween(last.timestamp_ns, now_ns_) == travel_->seconds;
  if (follows_pose && !other.is_measured) other.turn = TurnOfBase(last_rotation_, pose.rotation);
  if (follows_pose && !Stands(last)) ReviewYaw(TurnOfBase(last_rotation_, pose.rotation));
  Extend(since_reference_, travel_ ? std::optional(Step(*travel_, other)) : std::nullopt);

  const bool contradicts = Contradicts(located.fit, inverse_depth);
  if (contradicts && Stands(last)) {
    since_reference_ = before;
    rest_ = Rest::kOverruling;
    return false;
  }
  if (contradicts) slipped_ns_ = now_ns_;
  if (has_stood_ && rest_ != Rest::kRefuted)
    rest_ = contradicts ? Rest::kRefuted : Rest::kConfirmed;
  if (Stands(last) && view_change < kHeldPx * pixel_angle) pose = last.world_from_camera;
  slipped_view_change_ = is_slipping() ? slipped_view_change_ + view_change : 0;
  if (contradicts || !since_reference_) {
    reference_ = pose;
    since_reference_.emplace();
    refers_to_keyframe_ = false;
  }
  if (gives_metres_) located.scale_sigma = std::max(located.scale_sigma, unit_.sigma().value_or(0));
  StartFrom(pose);
  return true;
}

void WheelPredictor::Coast() {
  const auto step = travel_ ? std::optional(Step(*travel_, predicted_turn_)) : std::nullopt;
  Extend(since_pose_, step);
  Extend(since_reference_, step);
  last_rotation_ = predicted_rotation_;
}

void WheelPredictor::StartFrom(const Rigid& pose) {
  since_pose_.emplace();
  last_rotation_ = pose.rotation;
  has_stood_ = true;
}

void WheelPredictor::BeginMap(const Rigid& pose) {
  unit_ = {};
  slipped_ns_.reset();
  slipped_view_change_ = 0;
  FollowKeyframe(pose);
}

void WheelPredictor::FollowKeyframe(const Rigid& pose) {
  StartFrom(pose);
  reference_ = pose;
  since_reference_.emplace();
  refers_to_keyframe_ = true;
}

void WheelPredictor::Link(std::span<const StampedPose> keyframes) {
  if (!refers_to_keyframe_ || !since_reference_ || is_slipping()) return;
  chain_.Add({keyframes.last(2)[0].timestamp_ns, keyframes.back().timestamp_ns, *since_reference_});
}

double WheelPredictor::Calibrate(std::span<const StampedPose> keyframes, double inverse_depth,
                                 bool has_ranges) {
  unit_.Drift(ViewChange(keyframes.last(2)[0].world_from_camera, keyframes.back().world_from_camera,
                         inverse_depth));
  const std::optional<WheelChain::Metre> metre = chain_.Measure(keyframes);
  if (!metre) return 1;
  if (!monitor_.Review(metre->length, recipe_sigma_.has_value())) {
    chain_.SetMetre(std::nullopt);
    unit_ = {};
    return 1;
  }
  chain_.SetMetre(metre->length);
  // The surer sensor holds the unit, and calibrates the other.
  if (recipe_sigma_ && *recipe_sigma_ <= monitor_.scale_sigma()) {
    monitor_.LearnScale(metre->length, std::hypot(metre->sigma, *recipe_sigma_));
    unit_.Fix(monitor_.scale_sigma());
    return 1;
  }
  if (has_ranges) return 1;
  return unit_.Measure(
      {monitor_.scale() / metre->length, std::hypot(metre->sigma, monitor_.scale_sigma())});
}

void WheelPredictor::Report(Estimate& estimate) {
  recipe_sigma_ =
      estimate.metric_scale ? std::optional(estimate.scale_sigma.value_or(0)) : std::nullopt;
  Estimate own;
  unit_.Report(own);
  if (own.length_factor)
    estimate.length_factor = estimate.length_factor.value_or(1) * *own.length_factor;
  const double sigma =
      std::hypot(own.scale_sigma.value_or(1), kUnitSigmaPerSlip * slipped_view_change_);
  gives_metres_ = sigma < std::min(MetricUnit::kMaxSigma, recipe_sigma_.value_or(1));
  if (gives_metres_) {
    estimate.metric_scale = true;
    estimate.scale_sigma = sigma;
    estimate.length_factor = own.length_factor;
    std::erase_if(estimate.warnings, [](const Warning& warning) {
      return warning.code == WarningCode::kScaleNotMeasured;
    });
  }
  monitor_.Report(estimate);
  if (has_gap_) {
    estimate.warnings.push_back(
        {WarningCode::kWheelGap,
         buffer_.first_ns() ? "the wheel samples do not cover the time since the last frame: send "
                              "them before it, at 2 Hz or more, on the camera's clock"
                            : "the rig has wheels, but no sample of them has come"});
  }
  if (rest_ == Rest::kOverruling) {
    estimate.warnings.push_back(
        {WarningCode::kWheelSlip, "the view moves while the wheels stand, so the pose is held"});
  } else if (is_slipping()) {
    estimate.warnings.push_back(
        {WarningCode::kWheelSlip, "the wheels disagree with the images, and are left out"});
  }
}

void WheelPredictor::Restart() {
  buffer_.Clear();
  since_pose_ = since_reference_ = std::nullopt;
  slipped_ns_.reset();
  unit_ = {};
  has_stood_ = false;
}

void WheelPredictor::Persist(Archive& archive) {
  archive(buffer_, monitor_, unit_, since_pose_, since_reference_, reference_, refers_to_keyframe_,
          last_rotation_, slipped_ns_, slipped_view_change_, yaw_agrees_, has_stood_, rest_,
          gives_metres_);
}

}  // namespace reckon
