#pragma once

#include <optional>

#include "reckon/core/inertial/inertial_scale.h"

namespace reckon {

// How sure it is that one camera's map is in metres. Measurements make it surer, and travel less.
class ScaleBelief {
 public:
  // Returns the factor by which the map is to be multiplied now, if any.
  std::optional<double> Learn(const ScaleMeasurement& measured);

  // The camera has moved by this much parallax, and turned by this angle.
  void Drift(double parallax, double turn);
  // The map has gone on from new landmarks after this long on the IMU alone.
  void Bridge(double seconds);

  bool is_metric() const { return is_metric_; }
  // As a share. Empty until the map has been metric.
  std::optional<double> sigma() const;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(variance_, is_metric_);
    archive.Require(variance_ ? *variance_ > 0 : !is_metric_);
  }

 private:
  void Widen(double variance);

  std::optional<double> variance_;
  bool is_metric_ = false;
};

}  // namespace reckon
