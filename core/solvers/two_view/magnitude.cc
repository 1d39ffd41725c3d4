#include "reckon/core/solvers/two_view/magnitude.h"

#include <algorithm>

#include "reckon/core/base/median.h"

namespace reckon {

double EstimateMagnitude(std::span<const RangedMatch> matches, const Rigid& unit_pose,
                         const Vector3& translation_guess) {
  constexpr int kIterations = 5;
  double magnitude = translation_guess.dot(unit_pose.translation);
  std::vector<double> errors2(matches.size());
  std::vector<Vector2> terms(matches.size());
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    for (size_t i = 0; i < matches.size(); ++i) {
      const auto& [bearing, inverse_distance, sighting] = matches[i];
      // Concha et al.'s 1-DoF problem: the reprojection of R f d + s u, here divided by the depth
      // d.
      const Vector3 ray =
          unit_pose.rotation * bearing + magnitude * inverse_distance * unit_pose.translation;
      const double along = std::max(sighting.bearing.dot(ray), 0.1);
      const Vector2 error = sighting.whitening * ray / along;
      const Vector2 slope = inverse_distance / along *
                            (sighting.whitening * unit_pose.translation -
                             error * sighting.bearing.dot(unit_pose.translation));
      errors2[i] = error.squaredNorm();
      terms[i] = {slope.squaredNorm(), slope.dot(error)};
    }
    // The Cauchy scale follows the errors. While depths are only assumed they are large throughout,
    // and the near points that stand out are what fixes the length.
    const double median2 = RoughMedian(errors2);
    const double scale2 = 4 + 100 * median2;
    Vector2 sums(1e-9, 0);
    for (size_t i = 0; i < matches.size(); ++i) sums += terms[i] * (scale2 / (scale2 + errors2[i]));
    magnitude -= sums[1] / sums[0];
    if (sums[1] * sums[1] < 0.1 * sums[0]) break;
  }
  return magnitude;
}

}  // namespace reckon
