#include "reckon/core/simulation/renderer.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "reckon/core/simulation/raster_kernels.h"

namespace reckon {
namespace {

// Averages each pixel along its own motion, half of `half_flow` either way.
Image<float> SmearAlong(const Image<float>& sharp, const FlowField& half_flow) {
  Image<float> smeared = sharp;
  const float max_x = static_cast<float>(sharp.width()) - 1.001F;
  const float max_y = static_cast<float>(sharp.height()) - 1.001F;
  for (int y = 0; y < sharp.height(); ++y) {
    for (int x = 0; x < sharp.width(); ++x) {
      const float u = half_flow.u.at(x, y);
      const float v = half_flow.v.at(x, y);
      const float half_length = std::sqrt(u * u + v * v);
      if (!(half_length > 0.3F && half_length < 100)) continue;
      const int taps = 2 + static_cast<int>(1.5F * half_length);
      float sum = 0;
      for (int tap = 0; tap < taps; ++tap) {
        const float share = static_cast<float>(2 * tap + 1) / static_cast<float>(taps) - 1;
        const float at_x = std::clamp(static_cast<float>(x) + share * u, 0.0F, max_x);
        const float at_y = std::clamp(static_cast<float>(y) + share * v, 0.0F, max_y);
        sum += SampleBilinear(sharp, at_x, at_y);
      }
      smeared.at(x, y) = sum / static_cast<float>(taps);
    }
  }
  return smeared;
}

}  // namespace

GrayImage Renderer::Render(double time, const Imaging& imaging, Random& random) const {
  const Hits hits = Cast(time);
  const int width = camera_.width();
  const int height = camera_.height();
  Image<float> light = ShadeHits(caster_.rays(), hits, scene_.texture);
  if (imaging.exposure_s > 0) {
    light = SmearAlong(light, FlowOf(hits, time, time + imaging.exposure_s / 2));
  }
  const auto gain = static_cast<float>(1 + imaging.exposure_swing * std::sin(1.7 * time));
  // The sum of four random bytes is nearly Gaussian, with this mean and deviation.
  const auto noise_scale = static_cast<float>(imaging.noise / 147.8);
  GrayImage image(width, height);
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) {
      // A lens spreads each point a little, which also softens the surfaces' stepped outlines.
      const float around =
          light.at(std::max(x - 1, 0), y) + light.at(std::min(x + 1, width - 1), y) +
          light.at(x, std::max(y - 1, 0)) + light.at(x, std::min(y + 1, height - 1));
      const uint64_t bits = random.Next();
      const auto bytes = static_cast<float>((bits & 255) + (bits >> 8 & 255) + (bits >> 16 & 255) +
                                            (bits >> 24 & 255));
      const float value =
          gain * (0.6F * light.at(x, y) + 0.1F * around) + noise_scale * (bytes - 510);
      image.at(x, y) = static_cast<uint8_t>(std::clamp(value + 0.5F, 0.0F, 255.0F));
    }
  }
  return image;
}

Image<float> Renderer::Depth(double time) const {
  Image<float> depth = Cast(time).inverse_distance;
  for (int y = 0; y < depth.height(); ++y) {
    for (int x = 0; x < depth.width(); ++x) {
      if (depth.at(x, y) > 0) depth.at(x, y) = caster_.ray(x, y).z() / depth.at(x, y);
    }
  }
  return depth;
}

FlowField Renderer::FlowOf(const Hits& hits, double from_time, double to_time) const {
  std::vector<Rigid> to_from_from;
  to_from_from.reserve(scene_.bodies.size());
  for (const Body& body : scene_.bodies) {
    to_from_from.push_back(path_(to_time).Inverse() * body.PoseAt(to_time) *
                           body.PoseAt(from_time).Inverse() * path_(from_time));
  }
  const Image<float> invalid(camera_.width(), camera_.height(),
                             std::numeric_limits<float>::quiet_NaN());
  FlowField flow{invalid, invalid};
  for (int y = 0; y < camera_.height(); ++y) {
    for (int x = 0; x < camera_.width(); ++x) {
      const int surface = hits.surface.at(x, y);
      const Rigid& motion = to_from_from[surface < 0 ? 0 : hits.surfaces[surface].body];
      const auto pixel = camera_.Project(motion.rotation * caster_.ray(x, y).cast<double>() +
                                         hits.inverse_distance.at(x, y) * motion.translation);
      if (!pixel) continue;
      flow.u.at(x, y) = static_cast<float>(pixel->x() - x);
      flow.v.at(x, y) = static_cast<float>(pixel->y() - y);
    }
  }
  return flow;
}

FlowField Renderer::Flow(double from_time, double to_time) const {
  return FlowOf(Cast(from_time), from_time, to_time);
}

GrayImage Renderer::MovingPixels(double time) const {
  const Hits hits = Cast(time);
  GrayImage moving(camera_.width(), camera_.height());
  std::ranges::transform(hits.surface.pixels(), moving.pixels().begin(), [&](int surface) {
    return surface >= 0 && hits.surfaces[surface].body > 0 ? 255 : 0;
  });
  return moving;
}

}  // namespace reckon
