#pragma once

#include "reckon/core/geometry/sighting.h"

namespace reckon {

// The whitened error of a sighting, with its derivatives.
struct Reprojection {
  Vector2 error;
  // By the point in the rig's frame, scaled as in Landmark::SeenFrom.
  Matrix23 by_point;
  Vector3 point;

  // False if the landmark is not in front of the ray.
  bool Compute(const Landmark& landmark, const Rigid& world_from_camera, const Sighting& sighting) {
    point = landmark.SeenFrom(world_from_camera);
    const Vector3 ray = point - landmark.inverse_distance * sighting.centre;
    const double along = sighting.bearing.dot(ray);
    if (!(along > 1e-6)) return false;
    const double over_along = 1 / along;
    error = sighting.whitening * ray * over_along;
    by_point = (sighting.whitening - error * sighting.bearing.transpose()) * over_along;
    return true;
  }

  // By the step of Rigid::Plus on world_from_camera, transposed.
  Eigen::Matrix<double, 6, 2> ByPose(const Landmark& landmark) const {
    Eigen::Matrix<double, 6, 2> jacobian;
    for (int axis = 0; axis < 2; ++axis) {
      const Vector3 row = by_point.row(axis);
      jacobian.col(axis) << row.cross(point), -landmark.inverse_distance * row;
    }
    return jacobian;
  }

  Vector2 ByInverseDistance(const Landmark& landmark, const Rigid& world_from_camera,
                            const Sighting& sighting) const {
    return by_point * (world_from_camera.rotation.transpose() *
                           (landmark.origin - world_from_camera.translation) -
                       sighting.centre);
  }

  // By the step of Landmark::Move; `basis` is TangentBasis(landmark.direction).
  Matrix23 ByLandmark(const Landmark& landmark, const Matrix32& basis,
                      const Rigid& world_from_camera, const Sighting& sighting) const {
    Matrix23 jacobian;
    jacobian.leftCols<2>() = by_point * (world_from_camera.rotation.transpose() * basis);
    jacobian.col(2) = ByInverseDistance(landmark, world_from_camera, sighting);
    return jacobian;
  }
};

}  // namespace reckon
