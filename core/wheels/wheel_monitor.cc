#include "reckon/core/wheels/wheel_monitor.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "reckon/core/base/archive.h"

namespace reckon {
namespace {

// Before any evidence, as standard deviations: of the tyres' radius, the yaw rate's gain, and its
// bias in rad/s.
constexpr double kScaleSigma = 0.02;
constexpr double kGainSigma = 0.3;
constexpr double kBiasSigma = 0.01;
// Load and wear change the radius, so it is never better known, and evidence of the yaw fades.
constexpr double kLeastScaleSigma = 0.005;
constexpr double kYawMemoryS = 120;
// The scale is reported from here.
constexpr double kKnownScaleSigma = 0.012;
// Successive measurements of the metre share most of their links.
constexpr double kSharedLinks = 4;
// No tyre explains a speed that is off by this factor, and no skid steering such a yaw rate.
constexpr double kWrongSpeed = 1.25;
constexpr double kWrongYaw = 2.5;

Matrix2 YawPrior() {
  return Vector2(kGainSigma, kBiasSigma).cwiseAbs2().cwiseInverse().asDiagonal();
}

bool IsSoundGain(double gain) { return gain > 1 / kWrongYaw && gain < kWrongYaw; }

const char* LikelySpeedUnit(double ratio) {
  for (const auto& [factor, cause] : {std::pair{3.6, "they seem to be in km/h"},
                                      {2.237, "they seem to be in mph"},
                                      {100.0, "they seem to be in cm/s"}}) {
    if (std::abs(ratio / factor - 1) < 0.12) return cause;
  }
  return "check the wheels' radius";
}

// An estimate has each code once.
void Warn(WarningCode code, const std::string& message, std::vector<Warning>& warnings) {
  const auto same = std::ranges::find(warnings, code, &Warning::code);
  if (same == warnings.end()) return warnings.push_back({code, message});
  same->message += "; " + message;
}

}  // namespace

WheelMonitor::WheelMonitor()
    : yaw_information_(YawPrior()),
      yaw_sums_(YawPrior().col(0)),
      scale_variance_(kScaleSigma * kScaleSigma) {}

void WheelMonitor::LearnYaw(const WheelTravel& travel, double yaw, double sigma) {
  // Encoders at rest have no bias.
  if (travel.yaw_rate.value_or(0) == 0 && travel.stands) return;
  const double faded = 1 - std::exp(-travel.seconds / kYawMemoryS);
  const Vector2 row(yaw, travel.seconds);
  yaw_information_ +=
      faded * (YawPrior() - yaw_information_) + row * row.transpose() / (sigma * sigma);
  yaw_sums_ += faded * (YawPrior().col(0) - yaw_sums_) +
               row * travel.yaw_rate.value_or(0) * travel.seconds / (sigma * sigma);
}

WheelTravel WheelMonitor::Corrected(WheelTravel travel) const {
  const Vector2 fit = YawGainAndBias();
  if (!IsSoundGain(fit[0])) travel.yaw_rate.reset();
  if (travel.yaw_rate && !(travel.stands && *travel.yaw_rate == 0))
    travel.yaw_rate = (*travel.yaw_rate - fit[1]) / fit[0];
  return travel;
}

bool WheelMonitor::Review(double metre, bool is_map_metric) {
  if (is_map_metric) {
    const bool is_sound = metre > 1 / kWrongSpeed && metre < kWrongSpeed;
    wrong_speed_ = is_sound ? std::nullopt : std::optional(1 / metre);
  } else if (metre < 0) {
    wrong_speed_ = -1;
  } else if (wrong_speed_.value_or(0) < 0) {
    wrong_speed_.reset();
  }
  return !wrong_speed_;
}

void WheelMonitor::LearnScale(double metre, double sigma) {
  const double gain = scale_variance_ / (scale_variance_ + kSharedLinks * sigma * sigma);
  log_scale_ += gain * (std::log(metre) - log_scale_);
  scale_variance_ = std::max((1 - gain) * scale_variance_, kLeastScaleSigma * kLeastScaleSigma);
}

double WheelMonitor::scale_sigma() const { return std::sqrt(scale_variance_); }

void WheelMonitor::Report(Estimate& estimate) const {
  if (wrong_speed_ && *wrong_speed_ < 0) {
    Warn(WarningCode::kWheelSign,
         "the wheels say backwards where the base moves forwards, so they are left out: check the "
         "speed's sign, and that base_from_camera has x forward",
         estimate.warnings);
  } else if (wrong_speed_) {
    Warn(WarningCode::kWheelUnit,
         absl::StrFormat(
             "wheel speeds are %.3g times the true ones in m/s, so they are left out: %s",
             *wrong_speed_, LikelySpeedUnit(*wrong_speed_)),
         estimate.warnings);
  } else if (scale_sigma() < kKnownScaleSigma) {
    estimate.wheel_scale = scale();
  }
  const double gain = YawGainAndBias()[0];
  if (IsSoundGain(gain)) return;
  if (gain < -1 / kWrongYaw) {
    Warn(WarningCode::kWheelSign,
         "the wheels turn right where the base turns left, so their yaw rate is left out: it must "
         "be "
         "positive to the left",
         estimate.warnings);
  } else {
    Warn(
        WarningCode::kWheelUnit,
        absl::StrFormat("the wheels' yaw rate is %.3g times the true one, and is left out: give it "
                        "in rad/s%s",
                        gain, gain > 1 ? ", not degrees" : ", or leave it unset"),
        estimate.warnings);
  }
}

void WheelMonitor::Persist(Archive& archive) {
  archive(yaw_information_, yaw_sums_, log_scale_, scale_variance_, wrong_speed_);
  archive.Require(yaw_information_.determinant() > 0 && std::abs(log_scale_) < 1 &&
                  scale_variance_ > 0);
}

}  // namespace reckon
