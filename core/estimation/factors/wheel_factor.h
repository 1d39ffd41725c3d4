#pragma once

#include <vector>

#include "reckon/core/estimation/factors/keyframe_factor.h"
#include "reckon/core/geometry/pose_covariance.h"

namespace reckon {

// What wheels say of the motions from keyframes to their next. The length of the wheels' metre in
// the map is eliminated, so a wrong wheel radius cannot bend what another sensor has measured.
class WheelFactor final : public KeyframeFactor {
 public:
  // `metre` is about that length.
  explicit WheelFactor(double metre) : prior_(1 / metre) {}

  // The camera's motion from the keyframe of this index, in the wheels' metres.
  void Add(int first, const UncertainMotion& motion);

  double Cost(std::span<const KeyframeState> states) const override;
  void AddTo(std::span<const KeyframeState> states, NormalEquations& equations) const override;

  // The length that fits these states best.
  double MetreAt(std::span<const KeyframeState> states) const { return 1 / Fit(states).per_unit; }

 private:
  struct Link {
    int first = 0;
    Rigid measured;
    Matrix6 information;
  };

  // The eliminated unknown: the wheels' metres for each unit of the map.
  struct Eliminated {
    double per_unit = 0;
    double information = 0;
  };

  Eliminated Fit(std::span<const KeyframeState> states) const;
  double PriorInformation() const;

  double prior_;
  std::vector<Link> links_;
};

}  // namespace reckon
