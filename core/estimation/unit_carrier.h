#pragma once

#include <cmath>
#include <vector>

namespace reckon {

enum class Unit { kKept, kLost };

// Carries one camera's unit of length across a stretch without measured depths, such as a turn on
// the spot. Two things are then left to go by: the scene is about as deep as it was, and the camera
// moves about as fast as it used to. Each counts by its variance.
class UnitCarrier {
 public:
  // The motion from one keyframe to the next.
  struct Step {
    double speed = 0;
    // Both in radians.
    double parallax = 0;
    double view_change = 0;
  };

  // For a step among measured depths. Says whether they are still in the unit of the last ones.
  Unit Learn(const Step& step);

  // For a step without them, in the unit that the assumed depths give. Returns the factor for its
  // lengths.
  double Carry(const Step& step);

  void Scale(double factor) {
    for (double& log_speed : log_speeds_) log_speed += std::log(factor);
  }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(log_speeds_, variance_, used_variance_);
    archive.Require(log_speeds_.size() <= kRememberedSteps && variance_ >= 0);
  }

 private:
  static constexpr size_t kRememberedSteps = 30;

  std::vector<double> log_speeds_;
  // Of the logarithm of the present unit over that of the last measured depths.
  double variance_ = 0;
  // As it was after the last step with parallax. Only such a step gives depths in the carried unit.
  double used_variance_ = 0;
};

}  // namespace reckon
