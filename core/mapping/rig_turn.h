#pragma once

#include <optional>

#include "reckon/core/mapping/local_map.h"

namespace reckon {

// The rig with its second camera turned about its own centre. Here and in all uses, a turn is a
// rotation vector in the first camera's frame.
inline Rigid WithSecondTurned(const Rigid& cam2_from_cam1, const Vector3& turn) {
  Rigid cam1_from_cam2 = cam2_from_cam1.Inverse();
  cam1_from_cam2.rotation = ExpRotation(turn) * cam1_from_cam2.rotation;
  return cam1_from_cam2.Inverse();
}

// The turn of the second camera that a few keyframes ask for.
struct RigTurn {
  Vector3 turn = Vector3::Zero();
  Matrix3 covariance = Matrix3::Zero();
  // How the logarithm of the map's scale follows a turn.
  Vector3 scale_by_turn = Vector3::Zero();
};

// Adjusts a copy of the newest `keyframes` together with the turn. Rows show two of its axes. The
// third adds one amount to every disparity, which no scale of the depths that motion gives can.
// Empty if they show too little.
std::optional<RigTurn> MeasureRigTurn(const LocalMap& map, int keyframes);

}  // namespace reckon
