#include "reckon/core/geometry/lens_change.h"

#include <cmath>

namespace reckon {
namespace {

// One coefficient alone folds a wide lens's corners back, so barrel distortion brings a second
// with it. That is near what real lenses have, and never folds.
double SecondCoefficient(double k1) { return k1 < 0 ? k1 * k1 : 0; }

}  // namespace

std::optional<Camera> WithLensChange(const Camera& camera, const LensChange& change) {
  Intrinsics changed = camera.intrinsics();
  changed.fx *= std::exp(change[0]);
  changed.fy *= std::exp(change[0]);
  if (changed.distortion_model == DistortionModel::kNone) {
    changed.distortion_model = DistortionModel::kRadialTangential;
    changed.distortion.resize(4);
  }
  std::vector<double>& k = changed.distortion;
  if (changed.distortion_model == DistortionModel::kRadialTangential)
    k[1] += SecondCoefficient(k[0] + change[1]) - SecondCoefficient(k[0]);
  // Near the axis, these changes of alpha bend the image as that k1 would.
  if (changed.distortion_model == DistortionModel::kDoubleSphere) {
    k[1] -= 2 * (1 + k[0]) * (1 + k[0]) * change[1];
  } else if (changed.distortion_model == DistortionModel::kExtendedUnified) {
    k[0] -= 2 / k[1] * change[1];
  } else {
    k[0] += change[1];
  }
  absl::StatusOr<Camera> result = Camera::Create(changed);
  return result.ok() ? std::optional(*std::move(result)) : std::nullopt;
}

}  // namespace reckon
