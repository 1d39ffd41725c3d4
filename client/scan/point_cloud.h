#pragma once

#include <array>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "reckon/client/trajectories/ply_file.h"
#include "reckon/core/base/image.h"
#include "reckon/core/geometry/camera.h"

namespace reckon::scan {

using files::Colour;

// The nearest pixel's.
Colour ColourAt(const Image<Colour>& image, const Vector2& pixel);

struct PointCloud {
  std::vector<Vector3> positions;
  std::vector<Colour> colours;
};

// Averages depth maps in a grid of voxels, the nearer views counting for more.
class DepthFusion {
 public:
  DepthFusion(Camera camera, double voxel_m) : camera_(std::move(camera)), voxel_m_(voxel_m) {}

  // `metres` covers the image at any size, and is zero where the depth is unknown.
  void Add(const Rigid& world_from_camera, const Image<float>& metres, const Image<Colour>& image);

  // One for each voxel that two views or more have filled, in a fixed order.
  PointCloud Points() const;

 private:
  struct Voxel {
    Eigen::Vector3f position = Eigen::Vector3f::Zero();
    Eigen::Vector3f colour = Eigen::Vector3f::Zero();
    float weight = 0;
    int first_view = 0;
    int last_view = 0;
  };

  Camera camera_;
  double voxel_m_;
  int views_ = 0;
  std::vector<Voxel> voxels_;
  absl::flat_hash_map<std::array<int, 3>, size_t> indices_;
};

}  // namespace reckon::scan
