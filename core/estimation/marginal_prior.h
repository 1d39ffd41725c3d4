#pragma once

#include <span>
#include <vector>

#include "reckon/core/estimation/keyframe_state.h"

namespace reckon {

// What marginalised keyframes and landmarks said about the first keyframes of a window, in
// square-root form: the cost is |root * deviation + error|^2. Deviations are measured after the
// similarity that puts the first keyframe back where it was linearised. So the prior says nothing
// of the world's origin, attitude or unit, however far the states move.
class MarginalPrior {
 public:
  MarginalPrior() = default;

  // Eliminates the keyframe `removed` from equations that were linearised at `states`.
  static MarginalPrior Without(int removed, std::span<const KeyframeState> states,
                               const NormalEquations& equations);

  // It covers the window's first so many.
  int keyframes() const { return static_cast<int>(linearized_at_.size()); }

  // `states` are those of the whole window.
  double Cost(std::span<const KeyframeState> states) const;
  void AddTo(std::span<const KeyframeState> states, NormalEquations& equations) const;

  // Marginalises a keyframe out of the prior alone.
  void Remove(int keyframe);

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(linearized_at_, root_, error_);
    const Eigen::Index size = StateIndex(std::max(0, keyframes() - 1));
    archive.Require(root_.rows() == size && root_.cols() == size && error_.size() == size);
  }

 private:
  // Of all keyframes but the first. `jacobian`, if given, receives the error's by every step.
  Eigen::VectorXd Error(std::span<const KeyframeState> states, Eigen::MatrixXd* jacobian) const;

  std::vector<KeyframeState> linearized_at_;
  // Upper triangular.
  Eigen::MatrixXd root_;
  Eigen::VectorXd error_;
};

}  // namespace reckon
