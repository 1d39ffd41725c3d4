#pragma once

#include <optional>

#include "reckon/core/sensors/estimate.h"
#include "reckon/core/wheels/wheel_buffer.h"

namespace reckon {

class Archive;

// Calibrates the wheels against the other sensors, and names a wrong unit or sign.
class WheelMonitor {
 public:
  WheelMonitor();

  // The base truly turned by `yaw` over a stretch with a yaw rate. `sigma` is of the wheels' turn.
  void LearnYaw(const WheelTravel& travel, double yaw, double sigma);
  // With the yaw rate's gain and bias taken out, or without it while it is at fault.
  WheelTravel Corrected(WheelTravel travel) const;

  // `metre` is the wheels' in the map, negative if they count backwards. Returns whether they are
  // sound.
  bool Review(double metre, bool is_map_metric);
  // The same for sound wheels, where another sensor holds the map to metres within `sigma`.
  void LearnScale(double metre, double sigma);
  // The true length of the wheels' metre, and its standard deviation as a share.
  double scale() const { return std::exp(log_scale_); }
  double scale_sigma() const;

  void Report(Estimate& estimate) const;
  void Persist(Archive& archive);

 private:
  // What the wheels read for each radian, and for each second.
  Vector2 YawGainAndBias() const { return yaw_information_.inverse() * yaw_sums_; }

  // Normal equations, with their prior.
  Matrix2 yaw_information_;
  Vector2 yaw_sums_;
  double log_scale_ = 0;
  double scale_variance_;
  // Set while the speed is at fault: what the wheels read for a metre, or -1 where only the sign is
  // known.
  std::optional<double> wrong_speed_;
};

}  // namespace reckon
