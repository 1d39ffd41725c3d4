#pragma once

#include "reckon/core/estimation/factors/keyframe_factor.h"
#include "reckon/core/mapping/pose_link.h"

namespace reckon {

// What aligned surfaces say of one keyframe against an earlier one.
class RelativePoseFactor final : public KeyframeFactor {
 public:
  RelativePoseFactor(int first, int second, const PoseLink& link)
      : first_(first), second_(second), link_(link) {}

  double Cost(std::span<const KeyframeState> states) const override {
    const Vector6 error = Relative(states).Minus(link_.first_from_second);
    return error.dot(link_.information * error);
  }

  void AddTo(std::span<const KeyframeState> states, NormalEquations& equations) const override {
    const Rigid relative = Relative(states);
    const Vector6 error = relative.Minus(link_.first_from_second);
    const Matrix6 by_second = PlusJacobian(error).inverse();
    const Matrix6 by_first = -by_second * relative.Inverse().Adjoint();
    equations.AddPair(StateIndex(first_), StateIndex(second_), by_first, by_second,
                      link_.information, error);
  }

 private:
  Rigid Relative(std::span<const KeyframeState> states) const {
    return states[first_].world_from_camera.Inverse() * states[second_].world_from_camera;
  }

  int first_;
  int second_;
  PoseLink link_;
};

}  // namespace reckon
