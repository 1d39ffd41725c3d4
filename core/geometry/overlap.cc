#include "reckon/core/geometry/overlap.h"

#include <algorithm>
#include <utility>

namespace reckon {
namespace {

constexpr int kGrid = 16;
constexpr double kLeastOverlap = 0.05;
constexpr double kLeastBaseline = 1e-4;

// The share of one camera's image that another sees too, at the distance where that is largest.
// Distances are in baselines, so that a baseline in the wrong unit changes nothing.
double OverlapOf(const Camera& camera, const Camera& other, const Rigid& other_from_camera) {
  const Vector3 baseline = other_from_camera.translation.normalized();
  int most = 0;
  for (const double inverse_distance : {0.0, 0.1, 0.3}) {
    int seen = 0;
    for (int i = 0; i < kGrid * kGrid; ++i) {
      const int row = i / kGrid;
      const auto bearing = camera.Unproject(
          Vector2((i % kGrid + 0.5) * camera.width(), (row + 0.5) * camera.height()) / kGrid);
      const auto pixel =
          bearing
              ? other.Project(other_from_camera.rotation * *bearing + inverse_distance * baseline)
              : std::nullopt;
      seen += pixel && other.Contains(*pixel) ? 1 : 0;
    }
    most = std::max(most, seen);
  }
  return 1.0 * most / (kGrid * kGrid);
}

}  // namespace

std::vector<int> StereoPartners(const Rig& rig, int camera) {
  std::vector<std::pair<double, int>> ranked;
  for (int other = 0; other < std::ssize(rig.cameras); ++other) {
    const Rigid other_from_camera =
        rig.CameraFromFirst(other) * rig.CameraFromFirst(camera).Inverse();
    const double baseline = other_from_camera.translation.norm();
    if (baseline < kLeastBaseline) continue;
    const double overlap = OverlapOf(rig.cameras[camera], rig.cameras[other], other_from_camera);
    if (overlap >= kLeastOverlap) ranked.emplace_back(-overlap * baseline, other);
  }
  std::ranges::sort(ranked);
  std::vector<int> partners;
  partners.reserve(ranked.size());
  for (const auto& [rank, other] : ranked) partners.push_back(other);
  return partners;
}

bool IsStereoPair(const Rig& rig) {
  return rig.cameras.size() == 2 &&
         !(StereoPartners(rig, 0).empty() && StereoPartners(rig, 1).empty());
}

}  // namespace reckon
