#include "reckon/core/vision/surface_grid.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace reckon {
namespace {

constexpr double kSurfaceCells = 3072;
// A pinhole cannot hold a fisheye's whole view. This is the tangent of 60 degrees.
constexpr double kWidestTangent = 1.73;
// As shares of the depth: the most that it changes within a cell, and that it bends across one.
constexpr float kMaxSpreadInCell = 0.08F;
constexpr float kMaxBend = 0.04F;

GridShape ShapeFor(const Camera& camera) {
  const auto tangent = [&camera](const Vector2& pixel, int axis, double fallback) {
    const std::optional<Vector3> ray = camera.Unproject(pixel);
    return ray && ray->z() > 0
               ? std::clamp((*ray)[axis] / ray->z(), -kWidestTangent, kWidestTangent)
               : fallback;
  };
  const Vector2 last(camera.width() - 1, camera.height() - 1);
  const double left = tangent({0, last.y() / 2}, 0, -kWidestTangent);
  const double top = tangent({last.x() / 2, 0}, 1, -kWidestTangent);
  const double across = std::max(1e-3, tangent({last.x(), last.y() / 2}, 0, kWidestTangent) - left);
  const double down = std::max(1e-3, tangent({last.x() / 2, last.y()}, 1, kWidestTangent) - top);
  const double focal = std::sqrt(kSurfaceCells / (across * down));
  return {std::max(1, static_cast<int>(focal * across)),
          std::max(1, static_cast<int>(focal * down)), static_cast<float>(focal),
          static_cast<float>(-focal * left - 0.5), static_cast<float>(-focal * top - 0.5)};
}

// On a plane the inverse depth is linear in the pixel.
bool IsSmooth(float before, float depth, float after) {
  return before > 0 && after > 0 && std::abs(depth / before + depth / after - 2) < kMaxBend;
}

}  // namespace

SurfaceGrid::SurfaceGrid(const Camera& camera) : shape_(ShapeFor(camera)) {
  for (int y = 0; y < shape_.height; ++y) {
    for (int x = 0; x < shape_.width; ++x) {
      auto& taps = taps_.emplace_back();
      bool is_inside = true;
      for (int k = 0; k < 4; ++k) {
        const Vector3 ray(x + (k % 2 == 0 ? -0.25 : 0.25) - shape_.cx,
                          y + (k < 2 ? -0.25 : 0.25) - shape_.cy, shape_.focal);
        const Vector2 pixel = camera.Project(ray).value_or(Vector2(-1, -1));
        is_inside = is_inside && camera.Contains(pixel);
        taps[k] = pixel.cast<float>();
      }
      if (!is_inside) taps[0].x() = -1;
    }
  }
}

Image<float> SurfaceGrid::Sample(const DepthMap& depth, const Mask& mask) const {
  Image<float> depths(shape_.width, shape_.height);
  for (size_t cell = 0; cell < taps_.size(); ++cell) {
    const auto& taps = taps_[cell];
    if (taps[0].x() < 0 || !mask.Allows(taps[0].cast<double>())) continue;
    Eigen::Vector4f values;
    for (int k = 0; k < 4; ++k) values[k] = depth.At(taps[k].x(), taps[k].y());
    if (values.maxCoeff() < (1 + kMaxSpreadInCell) * values.minCoeff())
      depths.pixels()[cell] = values.mean();
  }
  return depths;
}

Surfaces SurfaceGrid::SurfacesOf(Image<float> depths) const {
  Surfaces surfaces{std::move(depths)};
  const Image<float>& z = surfaces.depths;
  SurfaceColumns& columns = surfaces.columns;
  constexpr size_t kPadding = SurfaceColumns::kPadding;
  columns.sigmas.resize((z.size() + kPadding - 1) / kPadding * kPadding);
  columns.points.fill(columns.sigmas);
  columns.normals.fill(columns.sigmas);
  const auto point_at = [&](int x, int y) -> Eigen::Vector3f {
    return z.at(x, y) / shape_.focal *
           Eigen::Vector3f(static_cast<float>(x) - shape_.cx, static_cast<float>(y) - shape_.cy,
                           shape_.focal);
  };
  for (int y = 1; y < z.height() - 1; ++y) {
    for (int x = 1; x < z.width() - 1; ++x) {
      const float depth = z.at(x, y);
      if (!IsSmooth(z.at(x - 1, y), depth, z.at(x + 1, y)) ||
          !IsSmooth(z.at(x, y - 1), depth, z.at(x, y + 1)))
        continue;
      const Eigen::Vector3f point = point_at(x, y);
      const Eigen::Vector3f normal = (point_at(x, y + 1) - point_at(x, y - 1))
                                         .cross(point_at(x + 1, y) - point_at(x - 1, y))
                                         .normalized();
      const size_t cell = static_cast<size_t>(y) * z.width() + x;
      for (int k = 0; k < 3; ++k) {
        columns.points[k][cell] = point[k];
        columns.normals[k][cell] = normal[k];
      }
      columns.sigmas[cell] = DepthSigma(depth);
      ++surfaces.count;
    }
  }
  return surfaces;
}

}  // namespace reckon
