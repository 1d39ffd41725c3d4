#include "reckon/core/estimation/unit_carrier.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "reckon/core/base/median.h"
#include "reckon/core/estimation/factors/scene_depth_factor.h"

namespace reckon {
namespace {

// A step with less parallax, or with less than this share of its view change, may be all turn.
constexpr double kLeastParallax = 0.015;
constexpr double kLeastParallaxShare = 0.2;
constexpr size_t kLeastSteps = 8;
// Of the logarithm: no speed is steadier than this.
constexpr double kLeastSpeedSigma = 0.05;
// Of the logarithm too: a factor of 1.5.
constexpr double kLostSigma = 0.4;
constexpr double kSigmasPerMedian = 1.483;

bool ShowsSpeed(const UnitCarrier::Step& step) {
  return step.parallax > std::max(kLeastParallax, kLeastParallaxShare * step.view_change) &&
         std::isnormal(step.speed);
}

}  // namespace

Unit UnitCarrier::Learn(const Step& step) {
  variance_ = 0;
  const bool is_lost = std::exchange(used_variance_, 0) > kLostSigma * kLostSigma;
  if (is_lost) log_speeds_.clear();
  if (ShowsSpeed(step)) log_speeds_.push_back(std::log(step.speed));
  if (log_speeds_.size() > kRememberedSteps) log_speeds_.erase(log_speeds_.begin());
  return is_lost ? Unit::kLost : Unit::kKept;
}

double UnitCarrier::Carry(const Step& step) {
  // Before the first depths, there is no unit to lose.
  if (log_speeds_.empty()) return 1;
  variance_ += kDepthWalk * kDepthWalk * step.view_change;
  if (!ShowsSpeed(step)) return 1;
  used_variance_ = variance_;
  if (log_speeds_.size() < kLeastSteps) return 1;
  std::vector<double> values = log_speeds_;
  const double usual = RoughMedian(values);
  for (double& value : values) value = std::abs(value - usual);
  const double sigma = std::hypot(kLeastSpeedSigma, kSigmasPerMedian * RoughMedian(values));
  const double gain = variance_ / (variance_ + sigma * sigma);
  used_variance_ = variance_ *= 1 - gain;
  return std::exp(gain * (usual - std::log(step.speed)));
}

}  // namespace reckon
