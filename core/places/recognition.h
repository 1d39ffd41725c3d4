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
};

// Matches descriptors, finds a pose by P3P, and then matches again where that pose says. Empty
// unless enough features agree with it.
std::optional<Recognition> Recognise(const Place& place, const Place& view, const Camera& camera,
                                     Random& random);

}  // namespace reckon
