#pragma once

#include <array>
#include <vector>

#include "reckon/core/base/image.h"
#include "reckon/core/solvers/relative_pose.h"

namespace reckon {

// In the form that a relative-pose problem takes.
struct ImageMatches {
  // For each view: x0, y0, x1, y1, ...
  std::array<std::vector<double>, 2> pixels;
  std::vector<float> scores;
  // Large images are matched at a smaller size, whose pixel is so many of theirs.
  int shrink = 1;
};

// Matches ORB features at any roll and over a zoom of two, and refines each match by aligning its
// patch. Some are wrong.
ImageMatches MatchImages(std::array<GrayImage, 2> images);

// Solves a problem whose views have their cameras, with these matches and the noise that they have.
absl::StatusOr<RelativePose> SolveImageMatches(RelativePoseProblem problem,
                                               const ImageMatches& matches,
                                               const std::function<bool()>& keep_going);

}  // namespace reckon
