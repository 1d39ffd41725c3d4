#pragma once

#include <optional>
#include <vector>

#include "reckon/core/base/random.h"
#include "reckon/core/places/place.h"
#include "reckon/core/places/similarity.h"

namespace reckon {

// A feature of a place, as a second visit has refined it.
struct RefinedFeature {
  uint16_t index = 0;
  RangedRay ray;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(index, ray);
  }
};

// Indices of features.
struct FeaturePair {
  int place = 0;
  int view = 0;
};

// Where a view was taken from, in a place that it shows.
struct Recognition {
  // Its scale compares the distances that the two give the same features.
  Similarity place_from_view;
  // Of the step in Similarity::Plus.
  Matrix7 covariance = Matrix7::Identity();
  int inliers = 0;
  // The share of what both should show in which features agree. A texture that repeats on one wall
  // leaves the rest unexplained.
  double coverage = 0;
  // Those that the view knows clearly better.
  std::vector<RefinedFeature> refined;
  // The inliers.
  std::vector<FeaturePair> pairs;
};

// The least coverage of a place that moves the camera by little, and of one that moves it
// elsewhere.
inline constexpr double kNearCoverage = 0.35;
inline constexpr double kFarCoverage = 0.6;
// And the least inliers of one that moves it further still, or into another map.
inline constexpr int kFarInliers = 60;
// A place must have this many times the inliers of its aliases.
inline constexpr double kAliasMargin = 2;

// Matches descriptors, finds a pose by P3P, and then matches again where that pose says. Empty
// unless enough features agree with it.
std::optional<Recognition> Recognise(const Place& place, const Place& view, const Camera& camera,
                                     Random& random);

// The same from a pose that is right to a few pixels, for far less work.
std::optional<Recognition> RecogniseFrom(const Rigid& place_from_view, const Place& place,
                                         const Place& view, const Camera& camera);

// Whether its scale can be 1, as between two maps in metres. A picture of a place has another size.
bool HasTheSameSize(const Similarity& place_from_view, const Matrix7& covariance);

}  // namespace reckon
