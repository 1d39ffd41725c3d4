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
    const Matrix6 first = by_first.transpose() * link_.information;
    const Matrix6 second = by_second.transpose() * link_.information;
    const Eigen::Index a = StateIndex(first_);
    const Eigen::Index b = StateIndex(second_);
    equations.hessian.block<6, 6>(a, a) += first * by_first;
    equations.hessian.block<6, 6>(b, a) += second * by_first;
    equations.hessian.block<6, 6>(b, b) += second * by_second;
    equations.gradient.segment<6>(a) += first * error;
    equations.gradient.segment<6>(b) += second * error;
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
