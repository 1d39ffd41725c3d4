#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "reckon/core/geometry/camera.h"
#include "reckon/core/geometry/rigid.h"

namespace reckon {

// A scene point as origin + direction / inverse_distance, in the world. Points at and even slightly
// beyond infinity are ordinary values, so noise does not bias distant ones.
struct Landmark {
  // Fixed: about where it was first seen from.
  Vector3 origin = Vector3::Zero();
  Vector3 direction = Vector3::UnitZ();
  double inverse_distance = 0;
  // What the sightings leave open. Zero means that the distance is taken as exact.
  double inverse_distance_variance = 0;

  // What was assumed before any parallax. It keeps a single camera's problem well posed.
  double prior_inverse_distance = 0;
  double prior_information = 0;

  void Assume(double inverse, double sigma) {
    inverse_distance = prior_inverse_distance = inverse;
    inverse_distance_variance = sigma * sigma;
    prior_information = 1 / inverse_distance_variance;
  }

  // Adds the prior to Gauss-Newton's terms for the step of Move, and returns its cost.
  double AddPrior(Matrix3& hessian, Vector3& gradient) const {
    const double error = inverse_distance - prior_inverse_distance;
    // The tail is long on the near side, as that of real scenes' inverse distances is.
    const double excess = prior_information > 0 ? std::max(0.0, error / prior_inverse_distance) : 0;
    const double information = prior_information / (1 + excess * excess);
    hessian(2, 2) += information;
    gradient.z() += information * error;
    return prior_information * (excess > 0 ? prior_inverse_distance * prior_inverse_distance *
                                                 std::log1p(excess * excess)
                                           : error * error);
  }

  // With the whole scene, about `centre`.
  void Scale(const Vector3& centre, double factor);

  // The point in a camera's frame, times inverse_distance.
  Vector3 SeenFrom(const Rigid& world_from_camera) const {
    return world_from_camera.rotation.transpose() *
           (direction + inverse_distance * (origin - world_from_camera.translation));
  }

  double InverseDistanceFrom(const Rigid& world_from_camera) const {
    return inverse_distance / std::max(SeenFrom(world_from_camera).norm(), 1e-9);
  }

  // Whether the standard deviation of its inverse distance is below this share of it.
  bool IsKnownTo(double share) const {
    return inverse_distance_variance < std::pow(share * inverse_distance, 2);
  }

  // Moves by (two steps along TangentBasis(direction), inverse distance).
  void Move(const Vector3& step);
};

// A ray on which one camera of a rig saw a point, in the first camera's frame. It carries the local
// linearisation of its camera, so that solvers need no camera model.
struct Sighting {
  Vector3 centre = Vector3::Zero();
  Vector3 bearing = Vector3::UnitZ();
  // From a small change of bearing to the error in standard deviations.
  Matrix23 whitening = Matrix23::Zero();

  // `pixel_whitening` turns a pixel error into one of unit variance. Empty outside the camera's
  // model.
  static std::optional<Sighting> Of(const Camera& camera, const Vector2& pixel,
                                    const Matrix2& pixel_whitening);

  // With a standard deviation as its pixel.
  PixelRay Ray() const;

  // The same ray, where this one was in the frame of a rig's second camera.
  Sighting InFirstCamera(const Rigid& cam1_from_cam2) const;
};

}  // namespace reckon
