#include "reckon/client/ros/bridge/other_odometry.h"

#include "reckon/client/recordings/bags/messages.h"
#include "reckon/core/base/time.h"

namespace reckon::ros {
namespace {

constexpr size_t kMaxOtherPoses = 1000;
// A filter that takes Reckon's odometry is behind it, so its last motion is carried on this far.
constexpr double kMaxExtrapolationS = 0.2;

}  // namespace

void OtherOdometry::Add(const std::string& message) {
  files::bags::FieldReader reader(message, files::bags::Wire::kCdr);
  const std::lock_guard lock(mutex_);
  for (const auto& [header, link] : files::bags::ReadTransforms(reader)) {
    if (header.frame != options_.odom_frame || link.child != options_.base_frame) continue;
    while (!poses_.empty() && poses_.back().timestamp_ns >= header.stamp_ns) poses_.pop_back();
    if (poses_.size() == kMaxOtherPoses) poses_.pop_front();
    poses_.push_back({header.stamp_ns, link.pose});
  }
}

std::optional<Rigid> OtherOdometry::At(int64_t stamp_ns) const {
  const std::lock_guard lock(mutex_);
  if (poses_.size() < 2 || stamp_ns < poses_.front().timestamp_ns ||
      SecondsBetween(poses_.back().timestamp_ns, stamp_ns) > kMaxExtrapolationS)
    return std::nullopt;
  const auto after = std::ranges::lower_bound(poses_.begin() + 1, poses_.end() - 1, stamp_ns, {},
                                              &StampedPose::timestamp_ns);
  const StampedPose& before = after[-1];
  return Interpolate(before.world_from_camera, after->world_from_camera,
                     SecondsBetween(before.timestamp_ns, stamp_ns) /
                         SecondsBetween(before.timestamp_ns, after->timestamp_ns));
}

}  // namespace reckon::ros
