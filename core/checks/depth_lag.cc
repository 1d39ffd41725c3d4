#include "reckon/core/checks/depth_lag.h"

#include <algorithm>
#include <cmath>

#include "reckon/core/base/time.h"

namespace reckon {
namespace {

constexpr double kLagMemory = 0.98;
// A lag must leave under this share of the cost that no lag leaves, and gain this much.
constexpr double kLagCostShare = 0.7;
constexpr double kMinLagGain = 3;

}  // namespace

std::optional<Rigid> DepthLag::PoseAt(int64_t timestamp_ns, double earlier_s) const {
  const auto since = [&](const StampedPose& pose) {
    return SecondsBetween(pose.timestamp_ns, timestamp_ns) - earlier_s;
  };
  for (size_t i = poses_.size() - 1; i > 0; --i) {
    const double after = since(poses_[i - 1]);
    if (after < 0) continue;
    return Interpolate(poses_[i - 1].world_from_camera, poses_[i].world_from_camera,
                       after / (after - since(poses_[i])));
  }
  return std::nullopt;
}

void DepthLag::Add(const StampedPose& pose, const DepthMotion* motion) {
  if (!poses_.empty() && poses_.back().timestamp_ns >= pose.timestamp_ns) poses_.clear();
  if (poses_.size() == kMaxPoses) poses_.erase(poses_.begin());
  poses_.push_back(pose);
  if (motion == nullptr || !PoseAt(motion->keyframe.timestamp_ns, kLagsS.back())) return;
  for (size_t i = 0; i < kLagsS.size(); ++i) {
    const std::optional<Rigid> from = PoseAt(motion->keyframe.timestamp_ns, kLagsS[i]);
    const std::optional<Rigid> to = PoseAt(pose.timestamp_ns, kLagsS[i]);
    const double distance2 = from && to ? motion->DistanceTo(from->Inverse() * *to) : 0;
    // The logarithm keeps any one frame from deciding.
    if (std::isfinite(distance2) && distance2 >= 0)
      costs_[i] = kLagMemory * costs_[i] + std::log1p(distance2);
  }
}

std::optional<double> DepthLag::seconds() const {
  const double in_step = std::min(costs_[0], costs_[1]);
  const auto* best = std::ranges::min_element(costs_);
  if (*best > std::min(kLagCostShare * in_step, in_step - kMinLagGain)) return std::nullopt;
  return kLagsS[best - costs_.begin()];
}

}  // namespace reckon
