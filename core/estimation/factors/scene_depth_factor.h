#pragma once

#include <cmath>

#include "reckon/core/estimation/keyframe_state.h"

namespace reckon {

// The logarithm's standard deviation after one radian of changed view.
constexpr double kDepthWalk = 0.5;

// The scene's depth takes a random walk as the view changes. Through a turn on the spot that loses
// sight of every landmark, nothing else carries the unit of length.
class SceneDepthFactor {
 public:
  // Between the keyframe of this index and the next, which are about at these states.
  SceneDepthFactor(int first, const KeyframeState& from, const KeyframeState& to)
      : first_(first),
        information_(1 / (kDepthWalk * kDepthWalk *
                          (kLeastChange + ViewChange(from.world_from_camera, to.world_from_camera,
                                                     from.inverse_depth())))) {}

  double Cost(std::span<const KeyframeState> states) const {
    return information_ * std::pow(Error(states), 2);
  }

  void AddTo(std::span<const KeyframeState> states, NormalEquations& equations) const {
    const Eigen::Index from = StateIndex(first_) + KeyframeState::kDepth;
    const Eigen::Index to = from + KeyframeState::kSize;
    equations.hessian(from, from) += information_;
    equations.hessian(to, to) += information_;
    equations.hessian(to, from) -= information_;
    equations.gradient[from] -= information_ * Error(states);
    equations.gradient[to] += information_ * Error(states);
  }

 private:
  static constexpr double kLeastChange = 0.01;

  double Error(std::span<const KeyframeState> states) const {
    return states[first_ + 1].log_inverse_depth - states[first_].log_inverse_depth;
  }

  int first_;
  double information_;
};

}  // namespace reckon
