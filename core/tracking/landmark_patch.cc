#include "reckon/core/tracking/landmark_patch.h"

namespace reckon {
namespace {

constexpr double kRenewalCorrelation = 0.9;
// The Frobenius distance of the warp from the identity; 0.5 is a zoom of 1.35.
constexpr double kRenewalWarp = 0.5;

}  // namespace

std::optional<PatchPlacement> LandmarkPatch::Predict(const Landmark& landmark, const Camera& camera,
                                                     const Rigid& world_from_camera) const {
  Matrix23 jacobian;
  const std::optional<Vector2> pixel =
      camera.Project(landmark.SeenFrom(world_from_camera), &jacobian);
  if (!pixel) return std::nullopt;
  return PatchPlacement{*pixel, jacobian * (world_from_camera.rotation.transpose() * surface)};
}

void LandmarkPatch::Seen(const Matrix2& linear, const Landmark& landmark, const Camera& camera,
                         const Rigid& world_from_camera) {
  Matrix23 jacobian;
  if (!camera.Project(landmark.SeenFrom(world_from_camera), &jacobian)) return;
  // The pseudo-inverse takes the surface to face the camera.
  const Matrix2 in_image = (jacobian * jacobian.transpose()).inverse() * linear;
  surface = world_from_camera.rotation * (jacobian.transpose() * in_image);
}

void LandmarkPatch::SeenIn(const GrayImage& image, const PatchMatch& match,
                           const Landmark& landmark, const Camera& camera,
                           const Rigid& world_from_camera) {
  Matrix2 linear = match.placement.linear;
  if (match.correlation < kRenewalCorrelation ||
      (linear - Matrix2::Identity()).norm() > kRenewalWarp) {
    if (std::optional<AffinePatch> fresh = AffinePatch::Cut(image, match.placement.pixel)) {
      patch = *fresh;
      linear.setIdentity();
    }
  }
  Seen(linear, landmark, camera, world_from_camera);
}

}  // namespace reckon
