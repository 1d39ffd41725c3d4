#pragma once

#include "reckon/core/base/archive.h"
#include "reckon/core/base/random.h"
#include "reckon/core/geometry/sighting.h"

// How the plain structs of this module and the one beneath are stored. Archive says what a change
// here requires.
namespace reckon {

inline void Persist(Archive& archive, Random& random) { archive(random.state); }
inline void Persist(Archive& archive, Rigid& pose) { archive(pose.rotation, pose.translation); }
inline void Persist(Archive& archive, StampedPose& pose) {
  archive(pose.timestamp_ns, pose.world_from_camera);
}
inline void Persist(Archive& archive, Sighting& sighting) {
  archive(sighting.centre, sighting.bearing, sighting.whitening);
}

inline void Persist(Archive& archive, Landmark& landmark) {
  archive(landmark.origin, landmark.direction, landmark.inverse_distance,
          landmark.inverse_distance_variance, landmark.prior_inverse_distance,
          landmark.prior_information);
}

}  // namespace reckon
