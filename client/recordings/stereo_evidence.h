#pragma once

#include <vector>

#include "reckon/core/geometry/camera.h"
#include "reckon/v1/input.pb.h"

namespace reckon::files {

// Matches between the two images of a pair, found without a calibration, so that they can judge
// one.
class StereoEvidence {
 public:
  void Add(const v1::RawImage& first, const v1::RawImage& second);

  // About how many matches lie on their epipolar lines and meet in front of the cameras. The length
  // of the baseline has no part in it.
  double SupportFor(const Camera& first, const Camera& second,
                    const Rigid& second_from_first) const;

 private:
  std::vector<std::pair<Vector2, Vector2>> matches_;
};

}  // namespace reckon::files
