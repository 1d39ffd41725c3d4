#pragma once

#include <optional>
#include <vector>

#include "reckon/core/geometry/rig.h"
#include "reckon/core/vision/corner_index.h"

namespace reckon {

// Matches corners of the first camera to those of the second along epipolar curves. It works on
// rays, so the rig need not be rectified.
class StereoMatcher {
 public:
  // `second` holds the second camera's corners. Both arguments must outlive the matcher.
  StereoMatcher(const Rig& rig, CornerIndex& second);

  // The second camera's corner that clearly looks most like one of the first.
  std::optional<int> Match(const Vector3& bearing, const Descriptor& descriptor);

 private:
  // A ray's angle around the baseline, which both cameras share, and its angle along it.
  struct Ray {
    float around = 0;
    float along = 0;
    int corner = 0;
  };

  Ray RayOf(const Vector3& bearing_in_first) const;

  CornerIndex& second_;
  Matrix3 epipolar_from_first_;
  float tolerance_;
  // In order of `around`.
  std::vector<Ray> rays_;
  std::vector<int> candidates_;
};

}  // namespace reckon
