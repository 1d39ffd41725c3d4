#include "reckon/core/scan/resection.h"

#include "reckon/core/base/small_matrix.h"
#include "reckon/core/maps/map_search.h"
#include "reckon/core/scan/lens.h"
#include "reckon/core/solvers/absolute_pose.h"
#include "reckon/core/vision/spacing_grid.h"

namespace reckon::scan {
namespace {

// About this many points are looked for at once.
constexpr int kSearchedPoints = 700;
// A patch outlasts this much of a turn about its point, and of a zoom.
constexpr double kMinViewCosine = 0.75;
constexpr double kMaxZoom = 2;
constexpr double kMaxSigmaPx = 1.5;
// Of a patch against a track.
constexpr double kMaxSlidePx = 2;
constexpr double kMinCorrelation = 0.85;
constexpr double kInlierPx = 2.5;
constexpr int kMinInliers = 20;
// Of the matches. Chance ones agree with no pose.
constexpr double kMinInlierShare = 0.4;

// Where the point may be, by the variance of its distance. That reaches beyond infinity, where a
// distant point lies if the poses have taken some translation for rotation.
std::optional<SearchBand> BandOf(Landmark landmark, const Camera& camera, const Rigid& pose,
                                 double radius_px) {
  const double middle = landmark.inverse_distance;
  const double reach = 2 * std::sqrt(landmark.inverse_distance_variance);
  landmark.inverse_distance = middle - reach;
  const std::optional<Vector2> start = camera.Project(landmark.SeenFrom(pose));
  landmark.inverse_distance = middle + reach;
  const std::optional<Vector2> end = camera.Project(landmark.SeenFrom(pose));
  if (!start || !end) return std::nullopt;
  return SearchBand{*start, *end, radius_px};
}

std::optional<FoundPoint> FoundBy(const std::optional<PatchMatch>& match, int point) {
  if (!match) return std::nullopt;
  const Matrix2 covariance = (match->whitening.transpose() * match->whitening).inverse() +
                             kModelSigmaPx * kModelSigmaPx * Matrix2::Identity();
  if (!(covariance.trace() < 2 * kMaxSigmaPx * kMaxSigmaPx)) return std::nullopt;
  return FoundPoint{point, match->placement.pixel, WhiteningOf(covariance)};
}

}  // namespace

Pyramid PyramidOf(GrayImage image) {
  const ImageQuality quality = Condition(image);
  Pyramid pyramid;
  pyramid.Build(std::move(image), quality);
  return pyramid;
}

std::vector<int> PointSearch::Choose(std::vector<int> candidates,
                                     const Rigid& world_from_camera) const {
  std::ranges::sort(candidates);
  candidates.erase(std::ranges::unique(candidates).begin(), candidates.end());
  std::ranges::stable_sort(candidates, std::greater(),
                           [&](int index) { return model_.points[index].measurements.size(); });
  const Camera& camera = model_.camera;
  SpacingGrid spacing(camera.width(), camera.height(),
                      SpacingGrid::RadiusFor(camera.width(), camera.height(), kSearchedPoints));
  std::vector<int> chosen;
  for (const int index : candidates) {
    const Point& point = model_.points[index];
    const Vector3 ray = point.landmark.SeenFrom(world_from_camera);
    const double zoom = 1 / ray.norm();
    if (point.patches.empty() || std::max(zoom, 1 / zoom) > kMaxZoom ||
        zoom * ray.z() < kMinForward ||
        zoom * point.landmark.direction.dot(world_from_camera.rotation * ray) < kMinViewCosine)
      continue;
    const std::optional<Vector2> pixel = camera.Project(ray);
    if (!pixel || !camera.Contains(*pixel, AffinePatch::kMargin) || !mask_.Allows(*pixel) ||
        !spacing.IsFree(*pixel))
      continue;
    spacing.Occupy(*pixel);
    chosen.push_back(index);
  }
  return chosen;
}

std::optional<PatchPlacement> PointSearch::Load(int point, const Rigid& world_from_camera,
                                                LandmarkPatch& patch) const {
  const Point& known = model_.points[point];
  if (known.patches.empty()) return std::nullopt;
  *patch.patch = AffinePatch(known.patches[0]);
  patch.coarse.assign(known.patches.begin() + 1, known.patches.end());
  patch.Seen(Matrix2::Identity(), known.landmark, model_.camera,
             model_.keyframes[known.reference()].world_from_camera);
  return patch.Predict(known.landmark, model_.camera, world_from_camera);
}

std::vector<FoundPoint> PointSearch::Search(std::span<const int> points,
                                            const Rigid& world_from_camera,
                                            double radius_px) const {
  std::vector<FoundPoint> found;
  LandmarkPatch patch;
  for (const int index : points) {
    const auto placement = Load(index, world_from_camera, patch);
    const auto band =
        BandOf(model_.points[index].landmark, model_.camera, world_from_camera, radius_px);
    if (!placement || !band) continue;
    if (const auto point = FoundBy(patch.Search(image_, placement->linear, *band), index))
      found.push_back(*point);
  }
  return found;
}

std::optional<FoundPoint> PointSearch::Refine(int point, const Vector2& pixel,
                                              const Rigid& world_from_camera) const {
  LandmarkPatch patch;
  const auto placement = Load(point, world_from_camera, patch);
  if (!placement) return std::nullopt;
  return FoundBy(patch.Align(image_, {pixel, placement->linear}, 0, kMaxSlidePx, kMinCorrelation),
                 point);
}

std::vector<FoundPoint> PointSearch::Find(std::span<const int> points,
                                          const Rigid& world_from_camera) const {
  return Search(points, world_from_camera, kNarrowSearchPx);
}

std::optional<Resection> PointSearch::Fit(std::span<const FoundPoint> found,
                                          const Viewpoint& guess) const {
  std::vector<LandmarkMatch> matches;
  for (const auto& [index, pixel, whitening] : found) {
    matches.push_back({model_.points[index].landmark,
                       Sighting::Of(model_.camera, pixel, whitening).value_or(Sighting())});
  }
  if (std::ssize(matches) < kMinInliers) return std::nullopt;
  Random random;
  const auto rough = EstimateAbsolutePose(matches, guess.map_from_camera.rigid,
                                          kInlierPx / model_.camera.focal_length(), random);
  const auto fit = rough ? RefinePose(matches, rough->model, {.max_error = 4}) : std::nullopt;
  if (!fit || fit->inliers < std::max<double>(kMinInliers, kMinInlierShare * found.size()))
    return std::nullopt;
  Matrix7 covariance = Matrix7::Zero();
  covariance.topLeftCorner<6, 6>() = fit->covariance;
  Resection resection{fit->world_from_camera, SigmaOfView(guess, covariance)};
  for (size_t i = 0; i < found.size(); ++i) {
    if (fit->is_inlier[i]) resection.found.push_back(found[i]);
  }
  return resection;
}

std::optional<Resection> PointSearch::Resect(std::span<const int> points, const Viewpoint& guess,
                                             double radius_px) const {
  std::optional<Resection> first =
      Fit(Search(points, guess.map_from_camera.rigid, radius_px), guess);
  if (!first || radius_px <= kNarrowSearchPx) return first;
  return Resect(points, {{first->world_from_camera}, guess.inverse_distance}, kNarrowSearchPx);
}

}  // namespace reckon::scan
