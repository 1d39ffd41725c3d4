#include "reckon/core/odometry/recent_motion.h"

#include <span>
#include <string>

#include "absl/strings/str_format.h"
#include "reckon/core/base/time.h"

namespace reckon {
namespace {

constexpr double kSpanS = 0.999;
constexpr double kGrossTurn = 5 * kDegree;
constexpr double kGrossShare = 0.5;
// Or a camera at rest would always be called uncertain. As a share of the scene's depth.
constexpr double kHarmlessShift = 0.1;
// "May be off by" means this many standard deviations.
constexpr double kSigmas = 2.7;

}  // namespace

std::optional<Warning> RecentMotion::Add(const StampedPose& pose, const Matrix6& covariance,
                                         double inverse_depth) {
  steps_.push_back({pose.timestamp_ns, pose.world_from_camera.translation,
                    covariance.topLeftCorner<3, 3>().trace(),
                    covariance.bottomRightCorner<3, 3>().trace()});
  while (steps_.size() > kMaxSteps ||
         (steps_.size() > 2 && SecondsBetween(steps_[1].timestamp_ns, pose.timestamp_ns) >= kSpanS))
    steps_.erase(steps_.begin());
  double turn_variance = 0;
  double shift_variance = 0;
  bool has_warned = false;
  for (const Step& step : std::span(steps_).subspan(1)) {
    turn_variance += step.turn_variance;
    shift_variance += step.shift_variance;
    has_warned |= step.has_warned;
  }
  // Once the second has a warning, only frames that add their share of the variance repeat it.
  Step& newest = steps_.back();
  const auto is_gross = [&](double sum, double own, double limit) {
    const double as_if_all = has_warned ? own * static_cast<double>(steps_.size() - 1) : sum;
    return kSigmas * std::sqrt(std::min(sum, as_if_all)) > limit;
  };
  const double length = (newest.position - steps_[0].position).norm();
  std::string message;
  if (is_gross(turn_variance, newest.turn_variance, kGrossTurn)) {
    message = absl::StrFormat("the last second's turn may be off by %.0f degrees",
                              kSigmas * std::sqrt(turn_variance) / kDegree);
  } else if (is_gross(shift_variance, newest.shift_variance,
                      kGrossShare * length + kHarmlessShift / inverse_depth)) {
    message = absl::StrFormat("the last second's translation of %.3g may be off by %.3g", length,
                              kSigmas * std::sqrt(shift_variance));
  } else {
    return std::nullopt;
  }
  newest.has_warned = true;
  return Warning{WarningCode::kPoseUncertain, std::move(message)};
}

void RecentMotion::Scale(const Vector3& centre, double factor) {
  for (Step& step : steps_) {
    step.position = centre + factor * (step.position - centre);
    step.shift_variance *= factor * factor;
  }
}

}  // namespace reckon
