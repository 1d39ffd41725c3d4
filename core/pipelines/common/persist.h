#pragma once

#include <algorithm>
#include <functional>

#include "reckon/core/base/archive.h"
#include "reckon/core/base/random.h"
#include "reckon/core/geometry/sighting.h"
#include "reckon/core/inertial/preintegration.h"
#include "reckon/core/vision/affine_patch.h"

// How the plain structs of the lower layers are stored. Archive says what a change here requires.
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

inline void Persist(Archive& archive, AffinePatch& patch) {
  AffinePatch::Source source = patch.source();
  archive(source.pixels, source.offset);
  if (archive.reading()) patch = AffinePatch(source);
}

inline void Persist(Archive& archive, ImuSample& sample) {
  archive(sample.timestamp_ns, sample.angular_velocity, sample.acceleration);
}
inline void Persist(Archive& archive, ImuInterval& interval) {
  archive(interval.seconds, interval.angular_velocity, interval.acceleration);
}
inline void Persist(Archive& archive, NavigationState& state) {
  archive(state.world_from_imu, state.motion);
}

inline void Persist(Archive& archive, Preintegration& imu) {
  archive(imu.seconds, imu.biases, imu.rotation, imu.position, imu.velocity, imu.by_biases,
          imu.covariance);
}

// Whether tracks have different ids below `next_id`, in order, and sane counts.
template <typename Track>
bool IdsAscend(const std::vector<Track>& tracks, uint64_t next_id) {
  return next_id < UINT64_MAX / 2 &&
         std::ranges::adjacent_find(tracks, std::greater_equal(), &Track::id) == tracks.end() &&
         std::ranges::all_of(tracks, [=](const Track& track) {
           return track.id < next_id && track.missed_frames >= 0 && track.missed_frames < 1000;
         });
}

}  // namespace reckon
