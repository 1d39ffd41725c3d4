#pragma once

#include <optional>

#include "reckon/core/estimation/factors/wheel_factor.h"

namespace reckon {

class Archive;

// The wheels' part of a window: the motions that they measured between its keyframes, and how long
// their metre is in the map. `keyframes` are always the window's.
class WheelChain {
 public:
  // The camera's motion, in the wheels' metres.
  struct Link {
    int64_t first_ns = 0;
    int64_t last_ns = 0;
    UncertainMotion motion;

    void Persist(Archive& archive);
  };

  struct Metre {
    // In the map's unit. Negative for wheels that count backwards.
    double length = 1;
    // As a share of it.
    double sigma = 0;
  };

  // The link to the newest keyframe.
  void Add(const Link& link) { links_.push_back(link); }
  // Joins the links on both sides of a keyframe that has gone, and drops those that lead nowhere.
  void Follow(std::span<const StampedPose> keyframes);
  // Empty until the metre is known.
  std::optional<WheelFactor> Factor(std::span<const StampedPose> keyframes) const;

  // What the newest links show, if they reach the newest keyframe and agree with each other.
  std::optional<Metre> Measure(std::span<const StampedPose> keyframes) const;
  // The length that predictions and factors go by.
  const std::optional<double>& metre() const { return metre_; }
  void SetMetre(const std::optional<double>& length) { metre_ = length; }

  // The map's lengths were multiplied.
  void Scale(double factor) {
    if (metre_) *metre_ *= factor;
  }
  void Persist(Archive& archive);

 private:
  std::vector<Link> links_;
  std::optional<double> metre_;
};

}  // namespace reckon
