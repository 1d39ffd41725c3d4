#include "reckon/core/simulation/raster_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "reckon/core/simulation/raster_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "reckon/core/vision/sample_inl.h"

HWY_BEFORE_NAMESPACE();
namespace reckon::HWY_NAMESPACE {

using RasterTag = hn::CappedTag<float, 16>;
using Floats = hn::Vec<RasterTag>;
constexpr RasterTag kFloat;
constexpr hn::RebindToSigned<RasterTag> kInt;

HWY_INLINE Floats All(float value) { return hn::Set(kFloat, value); }

HWY_INLINE Floats AlongRays(const Rays& rays, size_t at, float x, float y, float z) {
  return All(x) * hn::LoadU(kFloat, rays[0].row(0) + at) +
         All(y) * hn::LoadU(kFloat, rays[1].row(0) + at) +
         All(z) * hn::LoadU(kFloat, rays[2].row(0) + at);
}

void Draw(const Rays& rays, const SurfaceEdges& edges, int surface, const std::array<int, 4>& box,
          Hits& hits) {
  const Eigen::Matrix3f& to_texel = hits.surfaces[surface].to_texel;
  for (int y = box[1]; y < box[3]; ++y) {
    for (int x = box[0]; x < box[2]; x += static_cast<int>(hn::Lanes(kFloat))) {
      const size_t at = static_cast<size_t>(y) * rays[0].width() + x;
      Floats inside = All(1);
      for (const auto& edge : edges)
        inside = hn::Min(inside, AlongRays(rays, at, edge[0], edge[1], edge[2]));
      const Floats candidate = AlongRays(rays, at, to_texel(2, 0), to_texel(2, 1), to_texel(2, 2));
      float* nearest = hits.inverse_distance.row(0) + at;
      // The slack closes the cracks that rounding leaves between neighbours.
      const auto wins = hn::And(inside > All(-1e-6F), candidate > hn::LoadU(kFloat, nearest));
      hn::StoreU(hn::IfThenElse(wins, candidate, hn::LoadU(kFloat, nearest)), kFloat, nearest);
      int* owner = hits.surface.row(0) + at;
      hn::StoreU(hn::IfThenElse(hn::RebindMask(kInt, wins), hn::Set(kInt, surface),
                                hn::LoadU(kInt, owner)),
                 kInt, owner);
    }
  }
}

// `size` is that of the level, in texels.
HWY_INLINE Floats SampleLevel(const Texture& texture, Floats size, Floats u, Floats v) {
  const auto wrapped = [size](Floats coordinate) HWY_ATTR {
    const Floats turns = coordinate * All(1.0F / Texture::kSize) - All(0.5F) / size;
    return (turns - hn::Floor(turns)) * size;
  };
  BilinearSamples<hn::MaxLanes(kFloat)> samples(texture.atlas());
  samples.Place(0, wrapped(u), wrapped(v) + All(Texture::kRowsPerSize) * size);
  samples.Fetch();
  return samples.At(0);
}

HWY_INLINE Floats SampleTrilinear(const Texture& texture, Floats u, Floats v, Floats footprint) {
  footprint = hn::Min(footprint, All(Texture::kSize / 8.0F));
  const Floats power_of_two = hn::And(footprint, hn::BitCast(kFloat, hn::Set(kInt, 0x7f800000)));
  const Floats size = All(Texture::kSize) / power_of_two;
  const Floats fine = SampleLevel(texture, size, u, v);
  if (hn::AllTrue(kFloat, footprint == power_of_two)) return fine;
  return fine + (SampleLevel(texture, size * All(0.5F), u, v) - fine) *
                    (footprint / power_of_two - All(1));
}

// `on_surface` marks the lanes that matter.
HWY_INLINE Floats ShadeSurface(const Rays& rays, const std::array<size_t, 3>& at,
                               const ViewedSurface& viewed, const Texture& texture,
                               hn::Mask<RasterTag> on_surface) {
  Floats u[3];
  Floats v[3];
  const Eigen::Matrix3f& m = viewed.to_texel;
  for (int k = 0; k < 3; ++k) {
    const Floats depth =
        All(1) / hn::Max(AlongRays(rays, at[k], m(2, 0), m(2, 1), m(2, 2)), All(1e-6F));
    u[k] =
        hn::IfThenElseZero(on_surface, AlongRays(rays, at[k], m(0, 0), m(0, 1), m(0, 2)) * depth);
    v[k] =
        hn::IfThenElseZero(on_surface, AlongRays(rays, at[k], m(1, 0), m(1, 1), m(1, 2)) * depth);
    if (k == 0) continue;
    u[k] = u[k] - u[0];
    v[k] = v[k] - v[0];
  }
  const Floats across2 = u[1] * u[1] + v[1] * v[1];
  const Floats down2 = u[2] * u[2] + v[2] * v[2];
  const Floats long_u = hn::IfThenElse(across2 > down2, u[1], u[2]);
  const Floats long_v = hn::IfThenElse(across2 > down2, v[1], v[2]);
  const Floats length = hn::Sqrt(hn::Max(across2, down2));
  const Floats width = hn::Max(hn::Sqrt(hn::Min(across2, down2)), All(1));
  // A slanted surface gets several samples along the pixel's long side, to stay sharp across it.
  const float elongation = hn::GetLane(hn::MaxOfLanes(kFloat, length / width));
  const int taps = elongation < 3 ? (elongation < 2 ? 1 : 2) : 3;
  const float share = 1 / static_cast<float>(taps);
  Floats sum = All(0);
  for (int tap = 0; tap < taps; ++tap) {
    const Floats offset = All((static_cast<float>(tap) + 0.5F) * share - 0.5F);
    sum = sum + SampleTrilinear(texture, u[0] + offset * long_u, v[0] + offset * long_v,
                                hn::Max(width, length * All(share)));
  }
  return All(static_cast<float>(viewed.paint.brightness)) +
         All(static_cast<float>(viewed.paint.contrast)) * (sum * All(share / 128) - All(1));
}

void Shade(const Rays& rays, const Hits& hits, const Texture& texture, Image<float>& light) {
  constexpr float kSky = 215;
  const int width = light.width();
  const int lanes = static_cast<int>(hn::Lanes(kFloat));
  for (int y = 0; y < light.height(); ++y) {
    for (int start = 0; start < width; start += lanes) {
      // The last vector of a row overlaps the one before, and takes its neighbours from the left.
      const size_t at = static_cast<size_t>(y) * width + std::min(start, width - lanes);
      const std::array<size_t, 3> neighbours = {at, start + lanes < width ? at + 1 : at - 1,
                                                y > 0 ? at - width : at + width};
      const int* owners = hits.surface.row(0) + at;
      Floats shaded = All(kSky);
      auto left = hn::LoadU(kInt, owners) > hn::Set(kInt, -1);
      while (!hn::AllFalse(kInt, left)) {
        const int surface = owners[hn::FindFirstTrue(kInt, left)];
        const auto same = hn::LoadU(kInt, owners) == hn::Set(kInt, surface);
        const auto lanes_of_surface = hn::RebindMask(kFloat, same);
        shaded = hn::IfThenElse(
            lanes_of_surface,
            ShadeSurface(rays, neighbours, hits.surfaces[surface], texture, lanes_of_surface),
            shaded);
        left = hn::AndNot(same, left);
      }
      hn::StoreU(shaded, kFloat, light.row(0) + at);
    }
  }
}

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace reckon {

HWY_EXPORT(Draw);
HWY_EXPORT(Shade);

void DrawRectangle(const Rays& rays, const SurfaceEdges& edges, int surface,
                   const std::array<int, 4>& left_top_right_bottom, Hits& hits) {
  HWY_DYNAMIC_DISPATCH(Draw)(rays, edges, surface, left_top_right_bottom, hits);
}

Image<float> ShadeHits(const Rays& rays, const Hits& hits, const Texture& texture) {
  Image<float> light(rays[0].width(), rays[0].height());
  HWY_DYNAMIC_DISPATCH(Shade)(rays, hits, texture, light);
  return light;
}

}  // namespace reckon
#endif
