#include "reckon/core/mapping/change_of_camera.h"

namespace reckon {
namespace {

std::optional<Sighting> Resighted(const Sighting& sighting, const Camera& before,
                                  const Camera& after) {
  const std::optional<Vector2> pixel = before.Project(sighting.bearing);
  const std::optional<PixelRay> ray = pixel ? before.RayOf(*pixel) : std::nullopt;
  if (!ray) return std::nullopt;
  return Sighting::Of(after, *pixel, sighting.whitening * ray->by_pixel);
}

// A longer lens makes the same pixels a smaller turn, and the same parallax a greater distance.
// Undoing that much first leaves bundle adjustment a start that it can manage.
Rigid Refocused(const Rigid& newest_from_keyframe, double focal_ratio) {
  Vector6 step = newest_from_keyframe.Minus({});
  step.head<2>() /= focal_ratio;
  step[5] *= focal_ratio;
  return Rigid().Plus(step);
}

}  // namespace

void ChangeCamera(const Camera& before, const Camera& after, LocalMap& map) {
  map.ChangeSightings([&](const Sighting& seen) { return Resighted(seen, before, after); });
  const Rigid newest = map.keyframes().back().world_from_camera;
  map.MoveKeyframes([&](const Rigid& pose) {
    return newest *
           Refocused(newest.Inverse() * pose, after.focal_length() / before.focal_length());
  });
}

}  // namespace reckon
