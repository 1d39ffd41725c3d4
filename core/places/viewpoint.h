#pragma once

#include "reckon/core/places/similarity.h"

namespace reckon {

// Changes of view, in radians. Within the first two a place should be in sight, or must be. Two
// poses within the third are the same answer, and two beyond the last are different places.
inline constexpr double kInSight = 0.6;
inline constexpr double kSurelyInSight = 0.25;
inline constexpr double kSameAnswer = 0.12;
inline constexpr double kElsewhere = 0.7;
// From a new place to every other.
inline constexpr double kPlaceChange = 0.17;

inline double TurnBetween(const Similarity& a, const Similarity& b) {
  return LogRotation(a.rigid.rotation.transpose() * b.rigid.rotation).norm();
}

// Where a camera is in a map, and how near its scene is.
struct Viewpoint {
  Similarity map_from_camera;
  // The usual one, in the camera's own lengths.
  double inverse_distance = 1;

  // About the angle by which the scene shifts in the other's view, roll aside.
  double ChangeTo(const Similarity& other) const {
    return std::sqrt(
        std::pow(ParallaxTo(other), 2) +
        (other.rigid.rotation.col(2) - map_from_camera.rigid.rotation.col(2)).squaredNorm());
  }
  // The part of that which is not a turn.
  double ParallaxTo(const Similarity& other) const {
    return (other.rigid.translation - map_from_camera.rigid.translation).norm() * inverse_distance /
           map_from_camera.scale;
  }
  // As ChangeTo, with the roll.
  double DisagreementWith(const Similarity& other) const {
    return std::hypot(ParallaxTo(other), TurnBetween(map_from_camera, other));
  }
  // Whether two measurements of a pose are the same answer. Those from a small part of the view
  // differ by more, as the sum of their covariances says.
  bool AgreesWith(const Similarity& other, const Matrix7& covariance) const {
    const double sigma = std::sqrt(covariance.diagonal().head<3>().sum());
    return DisagreementWith(other) < std::min(kSameAnswer + 3 * sigma, kElsewhere / 2);
  }
};

}  // namespace reckon
