#pragma once

#include <cmath>
#include <span>

#include "reckon/core/geometry/rigid.h"

namespace reckon {

// What a window estimates of one keyframe.
struct KeyframeState {
  // A step is that of Rigid::Plus, and then a change of `log_inverse_depth`.
  static constexpr int kSize = 7;
  static constexpr int kDepth = 6;
  using Step = Eigen::Matrix<double, kSize, 1>;

  Rigid world_from_camera;
  // Of the scene: the typical value of the landmarks that this keyframe is the first to see.
  double log_inverse_depth = 0;

  double inverse_depth() const { return std::exp(log_inverse_depth); }

  KeyframeState Plus(const Step& step) const {
    return {world_from_camera.Plus(step.head<6>()), log_inverse_depth + step[kDepth]};
  }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(world_from_camera, log_inverse_depth);
  }
};

// Where a keyframe's step starts among those of all.
inline Eigen::Index StateIndex(Eigen::Index keyframe) { return KeyframeState::kSize * keyframe; }

// Gauss-Newton's terms by the steps of all keyframes. Only the Hessian's lower triangle counts.
struct NormalEquations {
  explicit NormalEquations(Eigen::Index keyframes = 0)
      : hessian(Eigen::MatrixXd::Zero(StateIndex(keyframes), StateIndex(keyframes))),
        gradient(Eigen::VectorXd::Zero(StateIndex(keyframes))) {}

  // An error of two poses, whose steps start at `a` and at a later `b`.
  void AddPair(Eigen::Index a, Eigen::Index b, const Matrix6& by_first, const Matrix6& by_second,
               const Matrix6& information, const Vector6& error) {
    const Matrix6 first = by_first.transpose() * information;
    const Matrix6 second = by_second.transpose() * information;
    hessian.block<6, 6>(a, a) += first * by_first;
    hessian.block<6, 6>(b, a) += second * by_first;
    hessian.block<6, 6>(b, b) += second * by_second;
    gradient.segment<6>(a) += first * error;
    gradient.segment<6>(b) += second * error;
  }

  Eigen::MatrixXd hessian;
  Eigen::VectorXd gradient;
};

// How much of the view changes between two poses, in radians of turn and of parallax.
inline double ViewChange(const Rigid& from, const Rigid& to, double inverse_depth) {
  const Vector6 step = to.Minus(from);
  return step.head<3>().norm() + step.tail<3>().norm() * inverse_depth;
}

}  // namespace reckon
