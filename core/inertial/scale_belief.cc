#include "reckon/core/inertial/scale_belief.h"

#include <cmath>

namespace reckon {
namespace {

// The scale is claimed from the first standard deviation, and until the second.
constexpr double kClaimSigma = 0.035;
constexpr double kMaxSigma = 0.05;
// Variances, for each radian of parallax and of turn.
constexpr double kDriftByParallax = 0.025 * 0.025;
constexpr double kDriftByTurn = 0.008 * 0.008;
constexpr double kBridgeSigmaPerS = 0.03;
constexpr double kSurprise = 3;

}  // namespace

std::optional<double> ScaleBelief::Learn(const ScaleMeasurement& measured) {
  const double noise = measured.sigma * measured.sigma;
  const double error = std::log(measured.factor);
  // A measurement that contradicts the belief ends it, even one too rough to take its place.
  if (variance_ && error * error > kSurprise * kSurprise * (*variance_ + noise))
    Widen(error * error);
  if (!is_metric_) {
    if (measured.sigma > kClaimSigma) return std::nullopt;
    variance_ = noise;
    is_metric_ = true;
    return measured.factor;
  }
  // Successive measurements share most of their keyframes, so they do not add up: the variance is
  // only ever the best one's, and a worse one has next to no say however often it is repeated.
  const double gain = 1 / (1 + std::pow(noise / *variance_, 2));
  variance_ = std::min(*variance_, noise);
  return std::exp(gain * error);
}

void ScaleBelief::Widen(double variance) {
  if (!variance_) return;
  variance_ = std::min(1.0, *variance_ + variance);
  is_metric_ = is_metric_ && *variance_ < kMaxSigma * kMaxSigma;
}

void ScaleBelief::Drift(double parallax, double turn) {
  Widen(kDriftByParallax * parallax + kDriftByTurn * turn);
}

void ScaleBelief::Bridge(double seconds) { Widen(std::pow(kBridgeSigmaPerS * seconds, 2)); }

std::optional<double> ScaleBelief::sigma() const {
  if (!variance_) return std::nullopt;
  return std::sqrt(*variance_);
}

}  // namespace reckon
