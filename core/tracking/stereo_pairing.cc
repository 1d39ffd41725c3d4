#include "reckon/core/tracking/stereo_pairing.h"

#include <algorithm>

#include "reckon/core/geometry/triangulation.h"
#include "reckon/core/vision/patch_search.h"

namespace reckon {
namespace {

constexpr size_t kMaxPoints = 100;
// Shares of the image's width: to each side of the line, and along it each way from infinity.
constexpr double kAcross = 0.03;
constexpr double kAlong = 0.05;
constexpr double kMinCorrelation = 0.85;
// A patch on an edge or a streak slides along it.
constexpr double kMaxSigmaPx = 1.2;

}  // namespace

StereoPairs PairImages(const Rig& rig, const Pyramid& first, const Pyramid& second,
                       const std::vector<StereoPair>& points) {
  const auto& [rotation, translation] = rig.cam2_from_cam1;
  const Camera& camera = rig.cameras[1];
  StereoPairs pairs;
  const size_t count = std::min(points.size(), kMaxPoints);
  for (size_t i = 0; i < count; ++i) {
    const StereoPair& point = points[i * points.size() / count];
    const std::optional<PixelRay> ray = rig.cameras[0].RayOf(point.first);
    if (!ray) continue;
    Matrix23 jacobian;
    const auto far = camera.Project(rotation * ray->bearing, &jacobian);
    const auto near =
        camera.Project(rotation * ray->bearing + point.inverse_distance.value_or(0) * translation);
    if (!far || !near || !camera.Contains(*near)) continue;
    const Vector2 reach = (point.inverse_distance ? 0 : kAlong * camera.width()) *
                          (jacobian * translation).normalized();
    ++pairs.sought;
    const auto match = SearchPatch(first, point.first, jacobian * rotation * ray->by_pixel, second,
                                   {*far - reach, *near + reach, kAcross * camera.width()});
    if (match && match->correlation >= kMinCorrelation &&
        match->whitening.inverse().norm() < kMaxSigmaPx) {
      pairs.found.push_back({point.first, match->placement.pixel, point.inverse_distance});
    }
  }
  return pairs;
}

std::optional<PatchMatch> SearchEpipolarLine(const CameraImage& from, const Vector2& pixel,
                                             const CameraImage& to, const Rigid& to_from_from,
                                             double farthest, double nearest) {
  constexpr double kMinPartnerCorrelation = 0.8;
  const auto ray = from.camera.RayOf(pixel);
  if (!ray) return std::nullopt;
  const Vector3 direction = to_from_from.rotation * ray->bearing;
  Matrix23 jacobian;
  const auto far = to.camera.Project(direction + farthest * to_from_from.translation, &jacobian);
  const auto near = to.camera.Project(direction + nearest * to_from_from.translation);
  if (!far || !near) return std::nullopt;
  auto match = SearchPatch(from.image, pixel, jacobian * to_from_from.rotation * ray->by_pixel,
                           to.image, {*far, *near, 1});
  if (!match || match->correlation < kMinPartnerCorrelation) return std::nullopt;
  return match;
}

std::optional<double> TriangulatePair(const Sighting& first, const Sighting& second) {
  // In standard deviations.
  constexpr double kMaxMeanError = 3;
  const Rigid rig;
  Landmark landmark;
  if (TriangulateRobustly(std::array{PosedSighting{&rig, &first}, PosedSighting{&rig, &second}},
                          kMaxMeanError, landmark)
          .empty())
    return std::nullopt;
  return landmark.inverse_distance;
}

}  // namespace reckon
