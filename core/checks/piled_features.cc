#include "reckon/core/checks/piled_features.h"

#include <algorithm>
#include <cmath>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_format.h"

namespace reckon {
namespace {

constexpr double kSpotPx = 2;
// A detector may find one corner on each level of its pyramid.
constexpr double kLargestHonestPile = 8;
// Times the mean count of a spot, for dense features in a small image.
constexpr double kLargestHonestCrowding = 20;

std::pair<int64_t, int64_t> SpotOf(const Feature& feature) {
  return {std::llround(feature.pixel.x() / kSpotPx), std::llround(feature.pixel.y() / kSpotPx)};
}

}  // namespace

std::optional<Warning> DropPiledFeatures(const Camera& camera, size_t camera_index,
                                         std::vector<Feature>& features) {
  const size_t total = features.size();
  const double spots = camera.width() / kSpotPx * camera.height() / kSpotPx;
  const double most =
      std::max(kLargestHonestPile, kLargestHonestCrowding * static_cast<double>(total) / spots);
  absl::flat_hash_map<std::pair<int64_t, int64_t>, int> counts(total);
  for (const Feature& feature : features) ++counts[SpotOf(feature)];
  const auto is_piled = [&](const Feature& feature) { return counts[SpotOf(feature)] > most; };
  const auto first = std::ranges::find_if(features, is_piled);
  if (first == features.end()) return std::nullopt;
  const Vector2 pixel = first->pixel;
  const size_t piled = std::erase_if(features, is_piled);
  return Warning{
      WarningCode::kStillRegion,
      absl::StrFormat("%d of the %d points in features[%d] share their pixel with many others, as "
                      "at (%g, %g), and are left out: omit the points that the tracker has lost",
                      piled, total, camera_index, pixel.x(), pixel.y())};
}

}  // namespace reckon
