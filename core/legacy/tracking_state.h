#pragma once

#include "reckon/core/geometry/persist.h"

// The front ends as formats 1 and 2 stored them. Those for a client's features stored nothing.
namespace reckon::legacy {

struct Patch {
  std::array<uint8_t, size_t{14} * 14> pixels{};
  Vector2 offset = Vector2::Zero();

  void Persist(Archive& archive) { archive(pixels, offset); }
};

struct LandmarkPatch {
  Patch patch;
  Matrix32 surface = Matrix32::Zero();
  // From format 2 on.
  std::vector<Patch> coarse;

  void Persist(Archive& archive) {
    archive(patch, surface);
    if (archive.version() >= 2) archive(coarse);
  }
};

struct PatchTrack {
  uint64_t id = 0;
  LandmarkPatch appearance;
  Vector2 pixel = Vector2::Zero();
  int32_t missed_frames = 0;

  void Persist(Archive& archive) { archive(id, appearance, pixel, missed_frames); }
};

struct PatchTracker {
  std::vector<PatchTrack> tracks;
  uint64_t next_id = 0;
  Rigid last_pose;
  double motion_px = 0;
  GrayImage last_image;
  // From format 2 on.
  double noise = 0;
  double remaining_noise = 0;

  void Persist(Archive& archive) {
    archive(tracks, next_id, last_pose, motion_px, last_image);
    if (archive.version() >= 2) archive(noise, remaining_noise);
  }
};

struct StereoTrack {
  uint64_t id = 0;
  std::array<uint64_t, 4> descriptor{};
  LandmarkPatch appearance;
  bool candidate = false;
  int32_t missed_frames = 0;

  void Persist(Archive& archive) { archive(id, descriptor, appearance, candidate, missed_frames); }
};

struct StereoTracker {
  std::vector<StereoTrack> tracks;
  uint64_t next_id = 0;
  // From format 2 on.
  GrayImage last_image;

  void Persist(Archive& archive) {
    archive(tracks, next_id);
    if (archive.version() >= 2) archive(last_image);
  }
};

struct PoseLink {
  Rigid first_from_second;
  Matrix6 information = Matrix6::Zero();

  void Persist(Archive& archive) { archive(first_from_second, information); }
};

struct SurfaceLink {
  int64_t first = 0;
  int64_t second = 0;
  PoseLink link;

  void Persist(Archive& archive) { archive(first, second, link); }
};

struct SurfaceTracker {
  double noise = 0;
  int64_t reference_number = 0;
  std::vector<SurfaceLink> links;
  std::optional<PoseLink> confirmed_link;
  Image<float> reference_depths;
  Image<float> confirmed_depths;

  void Persist(Archive& archive) {
    archive(noise, reference_number, links, confirmed_link, reference_depths, confirmed_depths);
  }
};

struct FlowStep {
  Image<int32_t> packed_flow;
  Rigid to_from_from;

  void Persist(Archive& archive) { archive(packed_flow, to_from_from); }
};

struct DepthWindow {
  std::vector<FlowStep> steps;
  Image<float> inverse_depth;
  Image<float> rigidness;
  Image<float> support;
  Matrix3 baselines = Matrix3::Zero();

  void Persist(Archive& archive) { archive(steps, inverse_depth, rigidness, support, baselines); }
};

struct StillRegions {
  GrayImage reference;
  Image<uint16_t> mean_view;
  Image<float> mean_products;
  double squared_weights = 1;
  int32_t views = 0;
  int32_t frames_to_skip = 0;
  int32_t standing = 0;
  double last_moved = 0;
  GrayImage still;

  void Persist(Archive& archive) {
    archive(reference, mean_view, mean_products, squared_weights, views, frames_to_skip, standing,
            last_moved, still);
  }
};

}  // namespace reckon::legacy
