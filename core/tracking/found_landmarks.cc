#include "reckon/core/tracking/found_landmarks.h"

#include <algorithm>
#include <cmath>

namespace reckon {

std::vector<SeenLandmark> FoundLandmarks::Report(const PoseFit& fit) const {
  std::vector<SeenLandmark> report;
  for (size_t i = 0; i < matches.size(); ++i) {
    if (!fit.is_inlier[i]) continue;
    const Landmark& landmark = matches[i].landmark;
    SeenLandmark& seen = report.emplace_back(SeenLandmark{ids[i], pixels[i], {}, CameraOf(i)});
    if (landmark.inverse_distance > 1e-9 + 3 * std::sqrt(landmark.inverse_distance_variance)) {
      seen.position = landmark.origin + landmark.direction / landmark.inverse_distance;
    }
  }
  return report;
}

std::vector<uint64_t> FoundLandmarks::InlierIds(const PoseFit& fit) const {
  std::vector<uint64_t> inliers;
  for (size_t i = 0; i < ids.size(); ++i) {
    if (fit.is_inlier[i]) inliers.push_back(ids[i]);
  }
  return inliers;
}

std::vector<std::pair<uint64_t, Sighting>> FoundLandmarks::InlierSightings(
    const PoseFit& fit) const {
  std::vector<std::pair<uint64_t, Sighting>> inliers;
  for (size_t i = 0; i < ids.size(); ++i) {
    if (fit.is_inlier[i]) inliers.emplace_back(ids[i], matches[i].sighting);
  }
  return inliers;
}

std::optional<double> Located::InverseDistanceOf(uint64_t id) const {
  const size_t i = std::ranges::lower_bound(found.ids, id) - found.ids.begin();
  if (i == found.ids.size() || found.ids[i] != id || !fit.is_inlier[i]) return std::nullopt;
  return found.matches[i].landmark.InverseDistanceFrom(fit.world_from_camera);
}

PoseFit Located::FitOfFirstCamera() const {
  PoseFit own = fit;
  for (size_t i = 0; i < found.cameras.size(); ++i) {
    if (found.cameras[i] == 0 || !own.is_inlier[i]) continue;
    own.is_inlier[i] = false;
    --own.inliers;
  }
  return own;
}

double Located::MeanInverseDistance() const {
  double sum = 0;
  for (size_t i = 0; i < found.matches.size(); ++i) {
    if (fit.is_inlier[i])
      sum += found.matches[i].landmark.InverseDistanceFrom(fit.world_from_camera);
  }
  return sum / std::max(fit.inliers, 1);
}

}  // namespace reckon
