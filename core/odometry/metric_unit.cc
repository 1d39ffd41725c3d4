#include "reckon/core/odometry/metric_unit.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace reckon {
namespace {

// Of one camera's unit, after one radian of changed view.
constexpr double kDriftSigma = 0.02;
// A measurement that is too rough for a claim still beats an arbitrary unit, if it is this good and
// this many standard deviations away.
constexpr double kRoughSigma = 0.25;
constexpr double kClearSigmas = 3;

}  // namespace

void MetricUnit::Fix(double sigma) {
  variance_ = sigma * sigma;
  is_metric_ = was_metric_ = true;
}

void MetricUnit::Drift(double view_change) {
  if (!variance_) return;
  *variance_ += kDriftSigma * kDriftSigma * view_change;
  is_metric_ = is_metric_ && *variance_ < kMaxSigma * kMaxSigma;
}

double MetricUnit::Measure(const UnitMeasurement& measurement) {
  const auto [factor, sigma] = measurement;
  if (!was_metric_) {
    const bool claims = sigma < kClaimSigma;
    if (!claims && !(sigma < kRoughSigma && std::abs(std::log(factor)) > kClearSigmas * sigma))
      return 1;
    if (claims) variance_ = sigma * sigma;
    is_metric_ = was_metric_ = claims;
    length_factor_ = length_factor_.value_or(1) * factor;
    return factor;
  }
  // Successive measurements share their evidence, so they do not add up.
  const double variance = variance_.value_or(0);
  const double gain = variance / (variance + sigma * sigma);
  variance_ = std::min(variance, sigma * sigma);
  is_metric_ = is_metric_ || sigma < kClaimSigma;
  return std::pow(factor, gain);
}

std::optional<double> MetricUnit::sigma() const {
  if (!variance_) return std::nullopt;
  return std::sqrt(*variance_);
}

void MetricUnit::Report(Estimate& estimate) {
  estimate.metric_scale = is_metric_;
  estimate.scale_sigma = is_metric_ ? sigma() : std::nullopt;
  estimate.length_factor = std::exchange(length_factor_, std::nullopt);
}

}  // namespace reckon
