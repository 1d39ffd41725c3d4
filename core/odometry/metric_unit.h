#pragma once

#include <optional>

#include "reckon/core/estimation/window_problem.h"
#include "reckon/core/sensors/estimate.h"

namespace reckon {

// How sure it is that a map's lengths are metres, where sensors measure that now and then and the
// landmarks carry it in between.
class MetricUnit {
 public:
  // A sensor has made them metres, within the map itself and this standard deviation.
  void Fix(double sigma);
  // For each keyframe: the view has changed by this many radians since the last.
  void Drift(double view_change);
  // Returns what the map's lengths are to be multiplied by.
  double Measure(const UnitMeasurement& measurement);

  bool is_metric() const { return is_metric_; }
  // As a share. Empty before the first measurement.
  std::optional<double> sigma() const;
  // Sets `metric_scale`, `scale_sigma` and `length_factor`.
  void Report(Estimate& estimate);

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(variance_, is_metric_, was_metric_, length_factor_);
    archive.Require(variance_.value_or(0) >= 0 && length_factor_.value_or(1) > 0);
  }

  // Metres are claimed from the first standard deviation, and until the second.
  static constexpr double kClaimSigma = 0.043;
  static constexpr double kMaxSigma = 0.05;

 private:
  // Of the logarithm of the unit.
  std::optional<double> variance_;
  bool is_metric_ = false;
  // Later corrections mend drift, and say nothing of the lengths that were replied in metres.
  bool was_metric_ = false;
  // For the next estimate.
  std::optional<double> length_factor_;
};

}  // namespace reckon
