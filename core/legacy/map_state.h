#pragma once

#include "reckon/core/geometry/persist.h"

// The local map as formats 1 and 2 stored it.
namespace reckon::legacy {

struct Sighting {
  Vector3 centre = Vector3::Zero();
  Vector3 bearing = Vector3::Zero();
  Matrix23 whitening = Matrix23::Zero();

  void Persist(Archive& archive) { archive(centre, bearing, whitening); }
};

struct Landmark {
  Vector3 origin = Vector3::Zero();
  Vector3 direction = Vector3::Zero();
  double inverse_distance = 0;
  double inverse_distance_variance = 0;
  double prior_inverse_distance = 0;
  double prior_information = 0;

  void Persist(Archive& archive) {
    archive(origin, direction, inverse_distance, inverse_distance_variance, prior_inverse_distance,
            prior_information);
  }
};

struct Observation {
  int64_t keyframe = 0;
  Sighting sighting;

  void Persist(Archive& archive) { archive(keyframe, sighting); }
};

struct MapPoint {
  Landmark landmark;
  std::vector<Observation> observations;

  void Persist(Archive& archive) { archive(landmark, observations); }
};

struct LocalMap {
  std::vector<StampedPose> keyframes;
  // That of the first keyframe. Observations name keyframes by their numbers.
  int64_t first_number = 0;
  std::map<uint64_t, MapPoint> points;

  void Persist(Archive& archive) { archive(keyframes, first_number, points); }
};

struct GroundPlane {
  double slope = 0;
  double travelled_m = 0;
  double log_scale_variance = 0;

  void Persist(Archive& archive) { archive(slope, travelled_m, log_scale_variance); }
};

struct RollingShutter {
  Vector3 turn = Vector3::Zero();
  Vector3 keyframe_turn = Vector3::Zero();
  double estimate = 0;
  double information = 4;
  // From format 2 on.
  Vector3 shift = Vector3::Zero();
  Vector3 keyframe_shift = Vector3::Zero();
  Vector3 bend = Vector3::Zero();
  Vector3 keyframe_bend = Vector3::Zero();

  void Persist(Archive& archive) {
    archive(turn, keyframe_turn, estimate, information);
    if (archive.version() >= 2) archive(shift, keyframe_shift, bend, keyframe_bend);
  }
};

struct SingleCameraMapper {
  LocalMap map;
  RollingShutter shutter;
  std::vector<std::pair<uint64_t, Sighting>> last_seen;
  double mean_inverse_distance = 0;
  bool has_depths = false;
  int32_t keyframe_points = 0;
  int32_t failed_frames = 0;
  Vector3 last_shift_position = Vector3::Zero();
  std::optional<int64_t> last_shift_ns;
  // From format 2 on.
  Matrix6 extra_variance = Matrix6::Zero();

  void Persist(Archive& archive) {
    archive(map, shutter, last_seen, mean_inverse_distance, has_depths, keyframe_points,
            failed_frames, last_shift_position, last_shift_ns);
    if (archive.version() >= 2) archive(extra_variance);
  }
};

struct RigRefiner {
  Vector3 turn = Vector3::Zero();
  bool has_jumped = false;
  Vector3 mean = Vector3::Zero();
  Matrix3 covariance = Matrix3::Zero();
  double extra_variance = 0;
  int32_t keyframes = 0;
  int32_t keyframes_to_wait = 0;

  void Persist(Archive& archive) {
    archive(turn, has_jumped, mean, covariance, extra_variance, keyframes, keyframes_to_wait);
  }
};

}  // namespace reckon::legacy
