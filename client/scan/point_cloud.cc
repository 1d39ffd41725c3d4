#include "reckon/client/scan/point_cloud.h"

#include "reckon/core/vision/depth_map.h"

namespace reckon::scan {
namespace {

// A map is sampled at up to this many points across its width.
constexpr int kSamplesAcross = 320;
// A step of this share from one sample to the next is an edge, where sensors give points in the
// air.
constexpr float kEdgeShare = 0.05F;
// Of a voxel's side. A depth that is less sure would blur the surfaces.
constexpr float kMaxSigmaVoxels = 3;

}  // namespace

Colour ColourAt(const Image<Colour>& image, const Vector2& pixel) {
  return image.at(std::clamp(static_cast<int>(std::lround(pixel.x())), 0, image.width() - 1),
                  std::clamp(static_cast<int>(std::lround(pixel.y())), 0, image.height() - 1));
}

void DepthFusion::Add(const Rigid& world_from_camera, const Image<float>& metres,
                      const Image<Colour>& image) {
  ++views_;
  const int step = (metres.width() + kSamplesAcross - 1) / kSamplesAcross;
  const Eigen::Array2d stretch(1.0 * camera_.width() / metres.width(),
                               1.0 * camera_.height() / metres.height());
  for (int y = step; y + step < metres.height(); y += step) {
    for (int x = step; x + step < metres.width(); x += step) {
      const float depth = metres.at(x, y);
      const auto is_near = [&](int across, int down) {
        return std::abs(metres.at(x + across, y + down) - depth) < kEdgeShare * depth;
      };
      if (!is_near(step, 0) || !is_near(-step, 0) || !is_near(0, step) || !is_near(0, -step) ||
          DepthSigma(depth) > kMaxSigmaVoxels * voxel_m_)
        continue;
      const Vector2 pixel = (Eigen::Array2d(x, y) + 0.5) * stretch - 0.5;
      const std::optional<Vector3> ray = camera_.Unproject(pixel);
      if (!ray || ray->z() <= 0) continue;
      const Vector3 point = world_from_camera * Vector3(depth / ray->z() * *ray);
      std::array<int, 3> cell{};
      Eigen::Array3i::Map(cell.data()) =
          (point / voxel_m_).array().floor().min(1e9).max(-1e9).cast<int>();
      const auto [entry, is_new] = indices_.try_emplace(cell, voxels_.size());
      if (is_new) voxels_.push_back({.first_view = views_});
      Voxel& voxel = voxels_[entry->second];
      const float weight = 1 / (DepthSigma(depth) * DepthSigma(depth));
      const float share = weight / (voxel.weight += weight);
      const auto [red, green, blue] = ColourAt(image, pixel);
      voxel.position += share * (point.cast<float>() - voxel.position);
      voxel.colour += share * (Eigen::Vector3f(red, green, blue) - voxel.colour);
      voxel.last_view = views_;
    }
  }
}

PointCloud DepthFusion::Points() const {
  PointCloud points;
  for (const Voxel& voxel : voxels_) {
    if (voxel.last_view == voxel.first_view) continue;
    points.positions.emplace_back(voxel.position.cast<double>());
    Eigen::Array<uint8_t, 3, 1>::Map(points.colours.emplace_back().data()) =
        voxel.colour.array().round().cast<uint8_t>();
  }
  return points;
}

}  // namespace reckon::scan
