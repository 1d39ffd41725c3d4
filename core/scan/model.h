#pragma once

#include <vector>

#include "reckon/core/geometry/sighting.h"
#include "reckon/core/places/place.h"
#include "reckon/core/places/viewpoint.h"
#include "reckon/core/vision/affine_patch.h"

namespace reckon::scan {

// A frame that takes part in the adjustment.
struct Keyframe {
  int frame = 0;
  Rigid world_from_camera;
  // The scene's usual one.
  double inverse_distance = 1;
  // Keyframes of one piece share their world.
  uint32_t piece = 0;
  // Its features alone; the distances are lent when they are needed.
  Place place;

  Viewpoint viewpoint() const { return {{world_from_camera}, inverse_distance}; }
};

struct Measurement {
  int keyframe = 0;
  Vector2 pixel = Vector2::Zero();
  // Turns an error of the pixel into one of unit variance.
  Matrix2 whitening = Matrix2::Identity();
};

struct Point {
  // Its origin is where its first measurement was made. That one is its reference, and the next
  // three members are of that keyframe.
  Landmark landmark;
  std::vector<Measurement> measurements;
  // By level of the pyramid. May be empty.
  std::vector<AffinePatch::Source> patches;
  // What odometry or the points around it say.
  double prior_inverse_distance = 0;
  double prior_sigma = HUGE_VAL;

  int reference() const { return measurements.front().keyframe; }
  Vector3 position() const {
    return landmark.origin + landmark.direction / landmark.inverse_distance;
  }
};

// Keyframes in order of time, and the points that they see.
struct Model {
  Camera camera;
  std::vector<Keyframe> keyframes;
  std::vector<Point> points;

  // Infinite for a point behind the camera.
  double ErrorPx(const Point& point, const Measurement& seen) const;
  // The widest angle between the reference's ray and another.
  double Parallax(const Point& point) const;
  // For each keyframe, how well the points that it sees tie the scale after it to the scale before:
  // a standard deviation as a share, if each measurement errs by a pixel.
  std::vector<double> ScaleSigmas() const;
  // For each keyframe, the indices of its points.
  std::vector<std::vector<int>> PointsByKeyframe() const;
  // Of some points, as a keyframe sees them.
  std::vector<TrackedRay> RaysOf(std::span<const int> indices, int keyframe) const;

  // The point that best fits its measurements and its prior, with its variance.
  Landmark Triangulated(const Point& point) const;
  // Brings the points' origins and variances, and the keyframes' distances, up to date.
  void Refresh();
  // Gives each keyframe a new pose and unit. Points go with their references.
  void Move(std::span<const Similarity> world_from_cameras);

  // Drops measurements that err by more, and then points with fewer than `min_measurements`.
  void Prune(double max_error_px, size_t min_measurements);
  // With their measurements.
  void KeepKeyframes(const std::vector<bool>& is_kept);
};

}  // namespace reckon::scan
