#include "reckon/core/vision/depth_map.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace reckon {

DepthMap::DepthMap(Image<float> metres, const Camera& camera)
    : metres_(std::move(metres)),
      scale_x_(static_cast<float>(metres_.width()) / static_cast<float>(camera.width())),
      scale_y_(static_cast<float>(metres_.height()) / static_cast<float>(camera.height())),
      slack_(std::max(1 / scale_x_, 0.005F * static_cast<float>(camera.width()))) {}

float DepthMap::At(float x, float y) const {
  x = (x + 0.5F) * scale_x_ - 0.5F;
  y = (y + 0.5F) * scale_y_ - 0.5F;
  if (!(x >= 0 && y >= 0 && x < static_cast<float>(metres_.width() - 1) &&
        y < static_cast<float>(metres_.height() - 1)))
    return 0;
  const float* top = &metres_.at(static_cast<int>(x), static_cast<int>(y));
  const float* bottom = top + metres_.width();
  const float least = std::min(std::min(top[0], top[1]), std::min(bottom[0], bottom[1]));
  return least > 0 ? SampleBilinear(metres_, x, y) : 0;
}

std::optional<Range> DepthMap::RangeAt(const Vector2& pixel, const Vector3& bearing,
                                       double noise) const {
  constexpr double kShareOfStep = 0.4;
  const auto x = static_cast<float>(pixel.x());
  const auto y = static_cast<float>(pixel.y());
  const float depth = At(x, y);
  if (depth == 0 || bearing.z() < 0.1) return std::nullopt;
  float nearest = depth;
  float farthest = depth;
  int holes = 0;
  for (const float across : {-slack_, slack_}) {
    for (const float down : {-slack_, slack_}) {
      const float beside = At(x + across, y + down);
      holes += beside == 0 ? 1 : 0;
      nearest = beside == 0 ? nearest : std::min(nearest, beside);
      farthest = std::max(farthest, beside);
    }
  }
  // A hole is most often the shadow of an edge.
  const double sigma =
      std::hypot((1 + holes) * noise * DepthSigma(depth), kShareOfStep * (farthest - nearest));
  return Range{depth / bearing.z(), sigma / bearing.z()};
}

}  // namespace reckon
