#pragma once

#include "reckon/core/simulation/ray_caster.h"

namespace reckon {

// What separates a real camera's image from the ideal one.
struct Imaging {
  // The standard deviation of a pixel, in grey levels.
  double noise = 2;
  // The gain swings by this share, as under automatic exposure.
  double exposure_swing = 0.15;
  // How long the shutter is open; motion blurs in that time.
  double exposure_s = 0;
};

// One camera moving through a scene, which must outlive it. Immutable.
class Renderer {
 public:
  Renderer(const Scene& scene, const Camera& camera, Path world_from_camera)
      : scene_(scene), camera_(camera), path_(std::move(world_from_camera)), caster_(camera) {}

  GrayImage Render(double time, const Imaging& imaging, Random& random) const;

  // Along the optical axis; 0 for the sky.
  Image<float> Depth(double time) const;

  // Where each pixel's surface point is at `to_time`, hidden or not.
  FlowField Flow(double from_time, double to_time) const;

  // 255 on moving bodies and 0 elsewhere.
  GrayImage MovingPixels(double time) const;

 private:
  Hits Cast(double time) const { return caster_.Cast(scene_, path_(time), time); }

  FlowField FlowOf(const Hits& hits, double from_time, double to_time) const;

  const Scene& scene_;
  const Camera camera_;
  const Path path_;
  const RayCaster caster_;
};

}  // namespace reckon
