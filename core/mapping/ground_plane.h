#pragma once

#include <optional>
#include <span>

#include "reckon/core/geometry/rigid.h"

namespace reckon {

// A point that may be on the road, in the camera's frame and the map's present unit.
struct GroundCandidate {
  Vector3 bearing = Vector3::UnitZ();
  double inverse_distance = 0;
  // How much its distance can be trusted, from 0 to 1.
  double weight = 1;
};

// The road under a camera of known height: its horizon, and the scale that it gives a map.
class GroundPlane {
 public:
  explicit GroundPlane(double camera_height_m) : height_m_(camera_height_m) {}

  // A vehicle moves along its road, so the direction of travel marks the horizon. `step` is the
  // camera's displacement in its own frame, in about metres.
  void Travelled(const Vector3& step);

  // Points down, and the road is at normal . x = height.
  Vector3 normal() const;
  double height_m() const { return height_m_; }

  // Of the road along a ray; not positive at and above the horizon.
  double InverseDistance(const Vector3& bearing) const { return normal().dot(bearing) / height_m_; }

  // From 0 to 1: how near a ray is to the stretch of road just ahead.
  double PositionScore(const Vector3& bearing) const;

  // Lets the scale grow more uncertain over a step with this turn in radians.
  void Drift(double metres, double turn);

  // The factor by which the map's lengths should now be multiplied, by the mode of the candidates'
  // heights. Empty if they show no road.
  std::optional<double> Measure(std::span<const GroundCandidate> candidates);
  // The same by the single best candidate, as in Pereira et al.
  std::optional<double> MeasureByBest(std::span<const GroundCandidate> candidates);

  // False until the road has been seen, and again once it has been hidden for long.
  bool scale_is_measured() const;

  // As a share of the lengths.
  double scale_sigma() const { return std::sqrt(log_scale_variance_); }
  // For a map whose unit has nothing to do with the last one's.
  void ForgetScale() { log_scale_variance_ = kUnknownVariance; }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(slope_, travelled_m_, log_scale_variance_);
  }

 private:
  static constexpr double kUnknownVariance = 4;

  // A scalar Kalman update of the logarithm of the scale. Returns the factor that it leads to.
  double Update(double log_factor, double weight);

  double height_m_;
  // The direction of travel is (0, slope_, 1).
  double slope_ = 0;
  double travelled_m_ = 0;
  double log_scale_variance_ = kUnknownVariance;
};

}  // namespace reckon
