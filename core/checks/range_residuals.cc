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
constexpr double kPatternGain = 0.1;
// Sound sensors show a quarter of this.
constexpr double kFlickeringShare = 0.02;
// A stray range must not outweigh the rest.
constexpr double kLargestError = 0.2;
// A trend counts from this sum of squares on: a hundred sightings that each differ by 3%.
constexpr double kLeastSpread = 0.1;

// For each of a point's ranges, what RangeResiduals::trend_ multiplies.
std::vector<Vector3> LogarithmsOf(const MapPoint& point, const LocalMap& map) {
  std::vector<Vector3> rows;
  for (const auto& [number, sighting, sensor] : point.observations) {
    const Sighting* seen = sensor == Sensor::kDepthMap ? point.SightingFrom(number) : nullptr;
    if (seen == nullptr) continue;
    const double fitted =
        point.landmark.InverseDistanceFrom(map.keyframe(number).world_from_camera);
    const Vector3 row(-std::log(fitted), -std::log(seen->bearing.z()),
                      std::log(DistanceOfRange(sighting) * fitted));
    if (row.allFinite()) rows.push_back(row);
  }
  return rows;
}

}  // namespace

void RangeResiduals::Learn(const LocalMap& map) {
  std::vector<double> errors;
  std::vector<double> changes;
  Matrix3 trend = Matrix3::Zero();
  for (const auto& [id, point] : map.points()) {
    if (point.observations.back().keyframe != map.newest_number() || point.age() < kLeastAge)
      continue;
    const std::vector<Vector3> rows = LogarithmsOf(point, map);
    if (rows.empty()) continue;
    const auto count = static_cast<double>(rows.size());
    Vector3 mean = Vector3::Zero();
    double error = 0;
    for (const Vector3& row : rows) {
      mean += row / count;
      error += std::abs(std::expm1(row[2])) / count;
    }
    errors.push_back(std::min(1.0, error));
    if (rows.size() > 1) changes.push_back(rows.back()[2] - rows[rows.size() - 2][2]);
    for (const Vector3& row : rows) {
      const Vector3 centred = (row - mean).cwiseMax(-kLargestError).cwiseMin(kLargestError);
      trend += centred * centred.transpose();
    }
  }
  if (errors.size() < kLeastLandmarks) return;
  share_ += kResidualGain * (RoughMedian(errors) - share_);
  trend_ += kPatternGain * (trend - trend_);
  flicker_ +=
      kPatternGain * (std::min(std::abs(RoughMedian(changes)), 3 * kFlickeringShare) - flicker_);
  contradict_images_ = share_ > kContradictingShare / (contradict_images_ ? 2 : 1) ||
                       PatternOfErrors() != Fault::kNone;
  balance_ = std::clamp(balance_ + (contradict_images_ ? 1 : -1), -kMaxBalance, kMaxBalance);
}

// As a landmark's distance and its place in the image change, the error of inverse depth follows
// the first with a slope of -2, and that of depth along the ray the second with a slope of 1.
RangeResiduals::Fault RangeResiduals::PatternOfErrors() const {
  const Vector2 slopes =
      (trend_.topLeftCorner<2, 2>() + kLeastSpread * Matrix2::Identity()).inverse() *
      trend_.topRightCorner<2, 1>();
  if (slopes[0] < -0.9) return Fault::kInverse;
  if (slopes[1] > 0.6 && slopes[0] > -0.3) return Fault::kAlongRay;
  return flicker_ > kFlickeringShare ? Fault::kFlickers : Fault::kNone;
}

RangeResiduals::Fault RangeResiduals::fault() const {
  if (!contradict_images_ || balance_ <= 0) return Fault::kNone;
  const Fault pattern = PatternOfErrors();
  return pattern == Fault::kNone ? Fault::kOther : pattern;
}

}  // namespace reckon
