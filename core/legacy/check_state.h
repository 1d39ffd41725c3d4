#pragma once

#include "reckon/core/geometry/persist.h"

// The checks of the input as format 2 stored them.
namespace reckon::legacy {

struct LensPoint {
  uint64_t id = 0;
  Vector2 pixel = Vector2::Zero();
  double weight = 0;
  double inverse_distance = 0;

  void Persist(Archive& archive) { archive(id, pixel, weight, inverse_distance); }
};

struct LensView {
  Rigid world_from_camera;
  Vector6 step = Vector6::Zero();
  std::vector<LensPoint> points;

  void Persist(Archive& archive) { archive(world_from_camera, step, points); }
};

struct LensEvidence {
  Matrix2 information = Matrix2::Zero();
  Vector2 pull = Vector2::Zero();

  void Persist(Archive& archive) { archive(information, pull); }
};

struct LensCheck {
  std::vector<LensView> views;
  std::vector<LensEvidence> runs;
  int32_t frames_since_fit = 0;
  double widest_turn = 0;
  Vector2 change_in_use = Vector2::Zero();

  void Persist(Archive& archive) {
    archive(views, runs, frames_since_fit, widest_turn, change_in_use);
  }
};

struct RigRays {
  Vector3 first = Vector3::Zero();
  Vector3 second = Vector3::Zero();
  std::optional<double> inverse_distance;

  void Persist(Archive& archive) { archive(first, second, inverse_distance); }
};

struct RigView {
  std::vector<RigRays> rays;
  std::optional<Vector6> velocity;

  void Persist(Archive& archive) { archive(rays, velocity); }
};

struct RigCheck {
  // Since it last ran. At this many it is due.
  int32_t frames = 20;
  int32_t fault = 0;
  double value = 0;
  std::vector<RigView> views;
  Vector3 last_turn = Vector3::Zero();
  int32_t empty_inspections = 0;
  int32_t found = 0;
  int32_t sought = 0;

  void Persist(Archive& archive) {
    archive(frames, fault, value, views, last_turn, empty_inspections, found, sought);
  }
};

// Format 1 had this in its place. What it had found is found again, from the next frame on.
struct FirstRigCheck {
  int32_t frames_to_wait = 0;
  bool passed = false;
  bool swapped = false;
  double row_error_px = 0;

  void Persist(Archive& archive) { archive(frames_to_wait, passed, swapped, row_error_px); }
};

struct ProjectorSpot {
  int32_t x = 0;
  int32_t y = 0;
  std::array<uint8_t, 16> surroundings{};

  void Persist(Archive& archive) { archive(x, y, surroundings); }
};

struct ProjectorCheck {
  std::vector<ProjectorSpot> reference;
  int32_t evidence = 0;
  double kept_share = 0;
  int32_t dotted_for = 0;
  int32_t half_side = 0;
  int32_t unmeasured_frames = 0;

  void Persist(Archive& archive) {
    archive(reference, evidence, kept_share, dotted_for, half_side, unmeasured_frames);
  }
};

struct CameraReference {
  GrayImage patches;
  std::vector<std::pair<uint64_t, Vector2>> features;

  void Persist(Archive& archive) { archive(patches, features); }
};

struct CameraWatch {
  std::array<CameraReference, 2> references{};
  std::array<int32_t, 2> frozen_for{};
  std::array<int32_t, 2> dead_frames{};
  bool alike = false;

  void Persist(Archive& archive) { archive(references, frozen_for, dead_frames, alike); }
};

struct RegistrationAxis {
  std::vector<float> contrasts;
  double edges = 0;

  void Persist(Archive& archive) { archive(contrasts, edges); }
};

struct DepthCheck {
  uint64_t inspections = 0;
  double log_nearest = 0;
  double log_median = 0;
  std::array<RegistrationAxis, 2> registration{};
  uint32_t digest = 0;
  bool is_frozen = false;
  std::vector<StampedPose> lag_poses;
  std::array<double, 10> lag_costs{};

  void Persist(Archive& archive) {
    archive(inspections, log_nearest, log_median, registration, digest, is_frozen, lag_poses,
            lag_costs);
  }
};

}  // namespace reckon::legacy
