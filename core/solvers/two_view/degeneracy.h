#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "reckon/core/base/random.h"
#include "reckon/core/solvers/two_view/matches.h"

// The simpler models that matches may follow: a rotation, or a plane.
namespace reckon {

// The rotation that most matches follow within `threshold`, from up to `max_iterations` pairs.
Matrix3 FitRotation(const TwoViewMatches& matches, const std::optional<Matrix3>& guess,
                    double threshold, int max_iterations, Random& random);

// The least-squares rotation of all the matches.
Matrix3 MeanRotation(const TwoViewMatches& matches);

// The homography, rotation + translation * n^T, of the plane that most of a pose's inliers lie on.
Matrix3 FitPlane(const TwoViewMatches& inliers, const Rigid& pose, double threshold,
                 Random& random);

// The other pose that gives the same homography. Empty if it is a rotation.
std::optional<Rigid> DualPose(const Matrix3& homography, const Rigid& pose);

// The share of wrongly paired rays that would pass as inliers of a model. `errors_of` gives the
// squared errors of any matches.
double ChanceOfInlier(const TwoViewMatches& matches, double threshold,
                      const std::function<std::vector<double>(const TwoViewMatches&)>& errors_of);

// Whether `inliers` of `count` matches are too many for chance, when a model fits any `sample_size`
// of them and each other one with probability `chance`.
bool BeatsChance(int inliers, int count, int sample_size, double chance);

}  // namespace reckon
