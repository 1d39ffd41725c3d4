#pragma once

#include <optional>
#include <span>

#include "reckon/core/places/place.h"
#include "reckon/core/solvers/pose_refinement.h"

namespace reckon {

class Archive;

// A landmark of odometry's, in the world.
struct WorldTrack {
  uint64_t id = 0;
  Landmark landmark;
  // In the newest frame.
  Vector3 bearing;

  // As a camera that saw it in the direction `seen` has it.
  RangedRay RayFrom(const Rigid& world_from_camera, const Vector3& seen) const;
};

// A frame as a place, with the tracks that lent it their distances.
struct View {
  Place place;
  // In order of id.
  std::vector<TrackedRay> tracks;
};

// The frame at hand, for all that recognise places in it. For each the calls are Show, and Saw if
// it was measured.
class QueryFrame {
 public:
  // Both must outlive it.
  QueryFrame(const Camera& camera, const Mask& mask) : camera_(camera), mask_(mask) {}

  void Show(const GrayImage& image);
  // The landmarks that gave the pose. `ids` rise, and run parallel to the matches.
  void Saw(std::span<const uint64_t> ids, std::span<const LandmarkMatch> matches,
           const PoseFit& fit);

  const Camera& camera() const { return camera_; }
  const std::vector<WorldTrack>& tracks() const { return tracks_; }
  // The scene's usual one, in the world's lengths.
  double inverse_distance() const { return inverse_distance_; }

  bool has_image() const { return !image_.empty(); }
  // Whether there are enough tracks to lend the view any.
  bool has_distances() const;
  // Described once, however many ask. Null if it has too few features.
  const View* Describe(const Rigid& world_from_camera);

  void Persist(Archive& archive);

 private:
  const Camera& camera_;
  const Mask& mask_;
  double inverse_distance_ = 1;

  GrayImage image_;
  std::vector<WorldTrack> tracks_;
  std::optional<View> view_;
};

}  // namespace reckon
