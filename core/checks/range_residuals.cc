#include "reckon/core/checks/range_residuals.h"

#include "reckon/core/base/median.h"
#include "reckon/core/geometry/range.h"

namespace reckon {
namespace {

// Younger landmarks have been seen from too alike a place.
constexpr int kLeastAge = 4;
constexpr size_t kLeastLandmarks = 20;
constexpr double kMaxBalance = 60;
constexpr double kResidualGain = 0.3;
// Sound sensors show about a third of this. The verdict lasts until half of it.
constexpr double kContradictingShare = 0.04;

}  // namespace

void RangeResiduals::Learn(const LocalMap& map) {
  std::vector<double> errors;
  for (const auto& [id, point] : map.points()) {
    if (point.observations.back().keyframe != map.newest_number() || point.age() < kLeastAge)
      continue;
    double error = 0;
    int ranges = 0;
    for (const auto& [number, sighting, sensor] : point.observations) {
      if (sensor != Sensor::kDepthMap) continue;
      const double fitted =
          point.landmark.InverseDistanceFrom(map.keyframe(number).world_from_camera);
      error += std::abs(DistanceOfRange(sighting) * fitted - 1);
      ++ranges;
    }
    if (ranges > 0) errors.push_back(std::min(1.0, error / ranges));
  }
  if (errors.size() < kLeastLandmarks) return;
  share_ += kResidualGain * (RoughMedian(errors) - share_);
  contradict_images_ = share_ > kContradictingShare / (contradict_images_ ? 2 : 1);
  balance_ = std::clamp(balance_ + (contradict_images_ ? 1 : -1), -kMaxBalance, kMaxBalance);
}

}  // namespace reckon
