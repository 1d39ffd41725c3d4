#pragma once

#include <vector>

#include "reckon/core/base/random.h"
#include "reckon/core/simulation/path.h"
#include "reckon/core/simulation/texture.h"

namespace reckon {

// How a texture is laid on a surface.
struct Paint {
  double brightness = 128;
  double contrast = 120;
  double texels_per_metre = 40;
};

// A flat, textured parallelogram or triangle: corner + a * side_a + b * side_b.
struct Surface {
  Vector3 corner;
  Vector3 side_a;
  Vector3 side_b;
  bool triangle = false;
  Paint paint;
  // From (a, b, 1) to texels.
  Matrix23 texels;
};

// Surfaces that move as one.
struct Body {
  std::vector<Surface> surfaces;
  // world_from_body; empty for the static scene.
  Path path;

  Rigid PoseAt(double time) const { return path ? path(time) : Rigid(); }

  // A rectangle with its own part of the texture.
  void AddPanel(const Vector3& corner, const Vector3& side_a, const Vector3& side_b,
                const Paint& paint, Random& random);
  void AddBox(const Rigid& body_from_box, const Vector3& size, const Paint& paint, Random& random);
};

// y is down.
struct Scene {
  Texture texture{1};
  // The first is the static scene.
  std::vector<Body> bodies{1};

  void AddMovingBox(const Path& world_from_box, const Vector3& size);
};

struct StreetOptions {
  double camera_height = 1.65;
  // Open country with repeating guard rails, in place of houses and parked cars.
  bool motorway = false;
  uint64_t seed = 1;
};

// A road under a forward-looking camera's path, from time 0 to `duration_s`, and what stands beside
// it.
Scene MakeStreet(const Path& path, double duration_s, const StreetOptions& options = {});

// A furnished room around a path.
Scene MakeRoom(const Path& path, double duration_s);

}  // namespace reckon
