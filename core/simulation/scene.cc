#include "reckon/core/simulation/scene.h"

namespace reckon {

void Body::AddPanel(const Vector3& corner, const Vector3& side_a, const Vector3& side_b,
                    const Paint& paint, Random& random) {
  const double u = random.Uniform(0, Texture::kSize);
  const double v = random.Uniform(0, Texture::kSize);
  Matrix23 texels;
  texels << side_a.norm() * paint.texels_per_metre, 0, u, 0, side_b.norm() * paint.texels_per_metre,
      v;
  surfaces.push_back({corner, side_a, side_b, false, paint, texels});
}

void Body::AddBox(const Rigid& body_from_box, const Vector3& size, const Paint& paint,
                  Random& random) {
  const Matrix3 sides = body_from_box.rotation * size.asDiagonal();
  const Vector3 corner = body_from_box * (-size / 2);
  for (int axis = 0; axis < 3; ++axis) {
    Paint lit = paint;
    lit.brightness += 12 * (axis - 1);
    for (const double far_side : {0.0, 1.0}) {
      AddPanel(corner + far_side * sides.col(axis), sides.col((axis + 1) % 3),
               sides.col((axis + 2) % 3), lit, random);
    }
  }
}

void Scene::AddMovingBox(const Path& world_from_box, const Vector3& size) {
  Random random{bodies.size()};
  Body& body = bodies.emplace_back();
  body.path = world_from_box;
  body.AddBox({}, size, {.texels_per_metre = 70}, random);
}

}  // namespace reckon
