#pragma once

#include <memory>

#include "reckon/core/estimation/track_block.h"

namespace reckon {

// The linearised factors of a window's tracks, with the landmarks eliminated.
class SchurComplement {
 public:
  // A landmark's step is -root * (gradient + coupling^T * the keyframes' steps).
  struct Eliminated {
    int host = 0;
    // The rows of an upper triangle. Its product with its own transpose is the landmark's
    // covariance for exact keyframes.
    std::array<VectorLanes, 3> root;
    VectorLanes gradient;
    // A row for each number of the keyframes' steps, from the host on.
    std::span<VectorLanes> coupling;
  };

  // The blocks must be the same in every call.
  void Linearize(std::span<const TrackBlock> tracks, std::span<const LandmarkBlock> landmarks,
                 std::span<const KeyframeState> keyframes, double noise);

  // Other factors may be added to them.
  NormalEquations& equations() { return equations_; }
  const NormalEquations& equations() const { return equations_; }

  // Moves the landmarks as this step of the keyframes implies.
  void BackSubstitute(const Eigen::VectorXd& step, std::span<LandmarkBlock> landmarks) const;

  // How the keyframes' steps change the inverse distances, as a share of them. It is a mean in
  // which each counts by how well it is known.
  Eigen::VectorXd ChangeOfUnit(std::span<const LandmarkBlock> landmarks) const;

  // With the share of the keyframes, whose steps have this covariance.
  void SetVariances(const Eigen::MatrixXd& covariance, std::span<LandmarkBlock> landmarks) const;

 private:
  NormalEquations equations_;
  std::vector<Eliminated> eliminated_;
  std::unique_ptr<VectorLanes[]> couplings_;
};

}  // namespace reckon
