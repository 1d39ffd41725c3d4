#include "reckon/core/tracking/stereo_matcher.h"

#include <algorithm>
#include <cmath>

namespace reckon {
namespace {

// Besides a corner's own pixel.
constexpr double kTolerancePx = 1;
// Radians: a point three baselines away. Nearer ones look too different in the two views.
constexpr float kMaxParallax = 0.33F;
constexpr int kMaxDistance = 70;
constexpr double kMaxRatio = 0.85;

}  // namespace

StereoMatcher::StereoMatcher(const Rig& rig, CornerIndex& second)
    : second_(second),
      tolerance_(static_cast<float>((kTolerancePx + second.pixel_size()) /
                                    rig.cameras[1].focal_length())) {
  const Rigid cam1_from_cam2 = rig.cam2_from_cam1.Inverse();
  const Vector3 baseline = cam1_from_cam2.translation.normalized();
  // Angles around the baseline start at the optical axis, so that they wrap behind the cameras.
  const Vector3 axis = std::abs(baseline.z()) < 0.99 ? Vector3::UnitZ() : Vector3::UnitY();
  const Vector3 down = axis.cross(baseline).normalized();
  epipolar_from_first_.row(0) = baseline;
  epipolar_from_first_.row(1) = down;
  epipolar_from_first_.row(2) = baseline.cross(down);
  rays_.reserve(second.corners().size());
  for (int i = 0; i < std::ssize(second.corners()); ++i) {
    if (const auto bearing = rig.cameras[1].Unproject(second.corners()[i].pixel)) {
      rays_.push_back(RayOf(cam1_from_cam2.rotation * *bearing));
      rays_.back().corner = i;
    }
  }
  std::ranges::sort(rays_, {}, &Ray::around);
}

StereoMatcher::Ray StereoMatcher::RayOf(const Vector3& bearing_in_first) const {
  const Eigen::Vector3f ray = (epipolar_from_first_ * bearing_in_first).cast<float>();
  return {std::atan2(ray.y(), ray.z()), std::asin(std::clamp(ray.x(), -1.0F, 1.0F))};
}

std::optional<int> StereoMatcher::Match(const Vector3& bearing, const Descriptor& descriptor) {
  const Ray query = RayOf(bearing);
  candidates_.clear();
  for (auto ray = std::ranges::lower_bound(rays_, query.around - tolerance_, {}, &Ray::around);
       ray != rays_.end() && ray->around <= query.around + tolerance_; ++ray) {
    const float parallax = query.along - ray->along;
    if (parallax > -tolerance_ && parallax < kMaxParallax) candidates_.push_back(ray->corner);
  }
  const std::optional<DescriptorMatch> best = second_.Best(descriptor, candidates_);
  if (!best || best->distance > kMaxDistance ||
      best->distance >= kMaxRatio * best->second_distance) {
    return std::nullopt;
  }
  return best->corner;
}

}  // namespace reckon
