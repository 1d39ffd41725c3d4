#pragma once

#include "reckon/core/geometry/camera.h"

// A scan's camera has one of the two models that both COLMAP and Nerfstudio take: radial-tangential
// or equidistant, with four coefficients. A pinhole counts as the first.
namespace reckon::scan {

// Rays further from the axis than this cosine have no pixel in those tools.
inline constexpr double kMinForward = 0.1;

// The one nearest to any camera.
absl::StatusOr<Camera> ExportableCamera(const Camera& camera);

// For an image of that size, whose pixels have coordinates `factor` times as large.
absl::StatusOr<Camera> Resized(const Camera& camera, double factor, int width, int height);

// The logarithms of the focal length's and the aspect ratio's factors, the principal point's shift
// in focal lengths, and the change of k1 and k2.
using LensStep = Vector6;

absl::StatusOr<Camera> Stepped(const Camera& camera, const LensStep& step);
LensStep StepBetween(const Camera& from, const Camera& to);

// How the pixel of a point in front of the camera moves with a step.
Eigen::Matrix<double, 2, 6> PixelByLens(const Camera& camera, const Vector3& point,
                                        const Vector2& pixel);

}  // namespace reckon::scan
