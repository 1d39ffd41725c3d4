#include "reckon/core/simulation/ray_caster.h"

#include <algorithm>

#include "reckon/core/simulation/raster_kernels.h"

namespace reckon {
namespace {

constexpr int kSmallestTile = 32;

}  // namespace

RayCaster::RayCaster(const Camera& camera) {
  rays_.fill(Image<float>(camera.width(), camera.height()));
  for (int y = 0; y < camera.height(); ++y) {
    for (int x = 0; x < camera.width(); ++x) {
      const Vector3 bearing = camera.Unproject(Vector2(x, y)).value_or(Vector3::Zero());
      for (int axis = 0; axis < 3; ++axis) rays_[axis].at(x, y) = static_cast<float>(bearing[axis]);
    }
  }
  whole_ = MakeTile(0, 0, camera.width(), camera.height());
}

RayCaster::Tile RayCaster::MakeTile(int left, int top, int right, int bottom) const {
  Tile tile{left, top, right, bottom};
  const int middle_x = (left + right) / 2;
  const int middle_y = (top + bottom) / 2;
  tile.centre = ray(middle_x, middle_y);
  for (int y = top; y < bottom; ++y) {
    for (int x = left; x < right; ++x)
      tile.radius = std::max(tile.radius, (ray(x, y) - tile.centre).norm());
  }
  if (right - left > std::max(kSmallestTile, bottom - top)) {
    tile.parts = {MakeTile(left, top, middle_x, bottom), MakeTile(middle_x, top, right, bottom)};
  } else if (bottom - top > kSmallestTile / 2) {
    tile.parts = {MakeTile(left, top, right, middle_y), MakeTile(left, middle_y, right, bottom)};
  }
  return tile;
}

void RayCaster::Draw(const Tile& tile, const Outline& outline, int surface, Hits& hits) const {
  if ((tile.centre - outline.centre).norm() > tile.radius + outline.radius) return;
  for (const Eigen::Vector3f& edge : outline.edges) {
    if (edge.dot(tile.centre) < -tile.radius) return;
  }
  for (const Tile& part : tile.parts) Draw(part, outline, surface, hits);
  if (tile.parts.empty())
    DrawRectangle(rays_, outline.edges, surface, {tile.left, tile.top, tile.right, tile.bottom},
                  hits);
}

Hits RayCaster::Cast(const Scene& scene, const Rigid& world_from_camera, double time) const {
  Hits hits{
      {}, Image<int>(whole_.right, whole_.bottom, -1), Image<float>(whole_.right, whole_.bottom)};
  for (int body = 0; body < std::ssize(scene.bodies); ++body) {
    const Rigid camera_from_body = world_from_camera.Inverse() * scene.bodies[body].PoseAt(time);
    for (const Surface& surface : scene.bodies[body].surfaces) {
      Matrix3 from_plane;
      from_plane << camera_from_body.rotation * surface.side_a,
          camera_from_body.rotation * surface.side_b, camera_from_body * surface.corner;
      if (std::abs(from_plane.determinant()) < 1e-9) continue;
      const Matrix3 to_plane = from_plane.inverse();
      const Vector3 a = to_plane.row(0);
      const Vector3 b = to_plane.row(1);
      const Vector3 one = to_plane.row(2);
      const auto edge = [](const Vector3& v) -> Eigen::Vector3f {
        return v.normalized().cast<float>();
      };
      Matrix3 to_texel;
      to_texel << surface.texels * to_plane, one.transpose();
      hits.surfaces.push_back({to_texel.cast<float>(), surface.paint, body});
      const Vector3 middle = from_plane * Vector3(0.5, 0.5, 1);
      const double reach = (surface.side_a.norm() + surface.side_b.norm()) / 2 / middle.norm();
      Draw(whole_,
           {{edge(a), edge(b), edge(surface.triangle ? Vector3(one - a - b) : one - a),
             edge(one - b)},
            edge(middle),
            static_cast<float>(reach < 1 ? std::asin(reach) : 2)},
           static_cast<int>(hits.surfaces.size()) - 1, hits);
    }
  }
  return hits;
}

}  // namespace reckon
