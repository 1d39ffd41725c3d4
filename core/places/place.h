#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "reckon/core/geometry/camera.h"
#include "reckon/core/vision/brief.h"
#include "reckon/core/vision/mask.h"

namespace reckon {

// A ray of a camera, and what is known of the distance along it.
struct RangedRay {
  std::array<float, 3> unit = {0, 0, 1};
  float inverse_distance = 0;
  // Of the inverse distance.
  float sigma = 1;

  Vector3 bearing() const { return {unit[0], unit[1], unit[2]}; }
  void set_bearing(const Vector3& bearing) {
    Eigen::Vector3f::Map(unit.data()) = bearing.cast<float>();
  }
  // Within what a float can square.
  void Set(double inverse, double its_sigma) {
    inverse_distance = static_cast<float>(std::clamp(inverse, 0.0, 1e9));
    sigma = static_cast<float>(std::clamp(its_sigma, 1e-9, 1e9));
  }
  float Dot(const RangedRay& other) const {
    return unit[0] * other.unit[0] + unit[1] * other.unit[1] + unit[2] * other.unit[2];
  }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(unit, inverse_distance, sigma);
    archive.Require(std::abs(Dot(*this) - 1) < 0.01F && inverse_distance >= 0 && sigma > 0);
  }
};

// A landmark that odometry tracks, as one frame saw it.
struct TrackedRay {
  uint64_t id = 0;
  RangedRay ray;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(id, ray);
  }
};

struct PlaceFeature {
  RangedRay ray;
  // The angle that a pixel of its pyramid level spans.
  float pixel_angle = 1;
  // In the image, degrees.
  float orientation = 0;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(ray, pixel_angle, orientation);
    archive.Require(pixel_angle > 0 && orientation >= 0 && orientation <= 360);
  }
};

// What one keyframe shows, in its camera's frame. The two lists run in parallel.
struct Place {
  static constexpr int kMaxFeatures = 500;

  std::vector<Descriptor> descriptors;
  std::vector<PlaceFeature> features;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(descriptors, features);
    archive.Require(descriptors.size() == features.size() && features.size() <= kMaxFeatures);
    if (!archive.reading()) return;
    descriptors.shrink_to_fit();
    features.shrink_to_fit();
  }
};

// ORB features at several scales, without distances. They are found afresh, since odometry tracks
// other corners on each visit.
Place DescribePlace(const GrayImage& image, const Camera& camera, const Mask& mask);

// Gives each feature the distance of the tracks around it, with a variance that grows as they are
// further away and disagree. Needs one track or more.
void LendDistances(std::span<const TrackedRay> tracks, Place& place);

}  // namespace reckon
