#pragma once

#include <array>
#include <vector>

#include "reckon/core/base/image.h"
#include "reckon/core/geometry/camera.h"
#include "reckon/core/simulation/scene.h"

namespace reckon {

// Each pixel's unit ray, an image for each coordinate. Zero outside the camera's model.
using Rays = std::array<Image<float>, 3>;

// A ray meets a surface where its products with all four are positive.
using SurfaceEdges = std::array<Eigen::Vector3f, 4>;

// A surface in a camera's frame. For a ray r, to_texel * r is (u, v, 1) divided by the distance.
struct ViewedSurface {
  Eigen::Matrix3f to_texel;
  Paint paint;
  int body = 0;
};

// What each pixel's ray meets first.
struct Hits {
  std::vector<ViewedSurface> surfaces;
  // An index into `surfaces`, or -1 for the sky.
  Image<int> surface;
  // 0 for the sky.
  Image<float> inverse_distance;
};

// Casts a ray through each pixel, so any camera model works. Immutable.
class RayCaster {
 public:
  explicit RayCaster(const Camera& camera);

  Hits Cast(const Scene& scene, const Rigid& world_from_camera, double time) const;

  const Rays& rays() const { return rays_; }
  Eigen::Vector3f ray(int x, int y) const {
    return {rays_[0].at(x, y), rays_[1].at(x, y), rays_[2].at(x, y)};
  }

 private:
  // A rectangle of pixels, a ball around its rays, and the smaller tiles within it.
  struct Tile {
    int left, top, right, bottom;
    Eigen::Vector3f centre = Eigen::Vector3f::Zero();
    float radius = 0;
    std::vector<Tile> parts;
  };

  // A surface's edges, and a ball around the rays that can meet it.
  struct Outline {
    SurfaceEdges edges;
    Eigen::Vector3f centre;
    float radius;
  };

  Tile MakeTile(int left, int top, int right, int bottom) const;
  void Draw(const Tile& tile, const Outline& outline, int surface, Hits& hits) const;

  Rays rays_;
  Tile whole_;
};

}  // namespace reckon
