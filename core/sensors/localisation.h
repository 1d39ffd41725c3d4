#pragma once

#include <optional>

#include "reckon/core/geometry/rigid.h"

// proto/reckon/v1/maps.proto defines each of these fields, and numbers the enum alike.
namespace reckon {

enum class LocalisationState { kSearching = 1, kAmbiguous, kLocalised, kLeftMap };

struct Localisation {
  LocalisationState state = LocalisationState::kSearching;
  bool metric = false;
  std::optional<Rigid> map_from_camera;
  // Of the error e in: truth = map_from_camera.Plus(e).
  Matrix6 covariance = Matrix6::Zero();
  // A session's, with a pose.
  std::optional<Rigid> map_from_world;
  double scale = 1;
  int inliers = 0;
};

struct MapGuess {
  Vector3 position = Vector3::Zero();
  double radius = 0;
  std::optional<Matrix3> rotation;

  // How far a point lies beyond the radius.
  double DistanceTo(const Vector3& point) const { return (point - position).norm() - radius; }
  bool Allows(const Rigid& map_from_camera) const {
    return DistanceTo(map_from_camera.translation) <= 0 &&
           (!rotation ||
            LogRotation(rotation->transpose() * map_from_camera.rotation).norm() < 45 * kDegree);
  }
};

}  // namespace reckon
