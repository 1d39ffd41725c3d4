#include "reckon/core/places/recognition.h"

#include <algorithm>
#include <numeric>

#include "reckon/core/base/median.h"
#include "reckon/core/geometry/reprojection.h"
#include "reckon/core/places/drift.h"
#include "reckon/core/solvers/absolute_pose.h"
#include "reckon/core/vision/ratio_test.h"

namespace reckon {
namespace {

// Hamming distances: by appearance alone, and where a pose has narrowed the choice.
constexpr int kBlindDistance = 64;
constexpr int kGuidedDistance = 72;
constexpr double kSecondBestRatio = 0.85;
// In pixels of a feature's level.
constexpr double kSameCornerPx = 5;
constexpr double kNoisePx = 0.8;
constexpr double kSearchPx = 4;
constexpr double kRoughInlierPx = 3;
constexpr double kMaxTurnDeg = 25;
constexpr double kMaxSizeRatio = 1.5;

constexpr int kMinRoughInliers = 10;
constexpr int kMinInliers = 25;
constexpr PoseRefinementOptions kRefinement{.robust_scale = 1.5, .max_error = 3};

// Keeps each feature of the view for the feature of the place that is most like it.
class BestPairs {
 public:
  explicit BestPairs(const Place& view) : best_(view.features.size(), {INT32_MAX, -1}) {}

  void Offer(const FeaturePair& pair, int distance) {
    best_[pair.view] = std::min(best_[pair.view], {distance, pair.place});
  }

  std::vector<FeaturePair> pairs() const {
    std::vector<FeaturePair> pairs;
    for (int view = 0; view < std::ssize(best_); ++view) {
      if (best_[view].second >= 0) pairs.push_back({best_[view].second, view});
    }
    return pairs;
  }

 private:
  std::vector<std::pair<int, int>> best_;
};

std::vector<FeaturePair> MatchByAppearance(const Place& place, const Place& view) {
  RatioTest test(view.descriptors, kBlindDistance, kSecondBestRatio);
  const auto are_apart = [&](int best, int other) {
    const PlaceFeature& found = view.features[best];
    return view.features[other].ray.Dot(found.ray) <
           1 - std::pow(kSameCornerPx * found.pixel_angle, 2) / 2;
  };
  BestPairs pairs(view);
  for (int i = 0; i < std::ssize(place.features); ++i) {
    if (const auto match = test.Find(place.descriptors[i], are_apart))
      pairs.Offer({i, match->index}, match->distance);
  }
  return pairs.pairs();
}

// True matches all turn by about the camera's roll.
void KeepTheCommonTurn(const Place& place, const Place& view, std::vector<FeaturePair>& pairs) {
  const auto turn_of = [&](const FeaturePair& pair) {
    return view.features[pair.view].orientation - place.features[pair.place].orientation + 360;
  };
  constexpr int kBins = 36;
  std::array<int, kBins> near{};
  for (const FeaturePair& pair : pairs) {
    const auto bin = static_cast<int>(turn_of(pair) * kBins / 360);
    for (int k = -1; k <= 1; ++k) ++near[(bin + k + kBins) % kBins];
  }
  const double common =
      (static_cast<double>(std::ranges::max_element(near) - near.begin()) + 0.5) * 360 / kBins;
  std::erase_if(pairs, [&](const FeaturePair& pair) {
    return std::abs(std::remainder(turn_of(pair) - common, 360)) > kMaxTurnDeg;
  });
}

Landmark LandmarkOf(const RangedRay& ray) {
  return {Vector3::Zero(), ray.bearing(), ray.inverse_distance, std::pow(ray.sigma, 2)};
}

std::vector<LandmarkMatch> MatchesOf(const Place& place, const Place& view,
                                     std::span<const FeaturePair> pairs) {
  std::vector<LandmarkMatch> matches;
  matches.reserve(pairs.size());
  for (const FeaturePair& pair : pairs) {
    const PlaceFeature& seen = view.features[pair.view];
    const Vector3 bearing = seen.ray.bearing().normalized();
    matches.push_back({LandmarkOf(place.features[pair.place].ray),
                       {Vector3::Zero(), bearing,
                        TangentBasis(bearing).transpose() / (kNoisePx * seen.pixel_angle)}});
  }
  return matches;
}

std::optional<PoseFit> RoughPose(const Place& place, const Place& view, Random& random) {
  std::vector<FeaturePair> pairs = MatchByAppearance(place, view);
  KeepTheCommonTurn(place, view, pairs);
  if (pairs.size() < kMinRoughInliers) return std::nullopt;
  const std::vector<LandmarkMatch> matches = MatchesOf(place, view, pairs);
  const double usual_pixel = view.features[view.features.size() / 2].pixel_angle;
  const auto found = EstimateAbsolutePose(matches, {}, kRoughInlierPx * usual_pixel, random);
  if (!found || found->score.inliers < kMinRoughInliers - 2) return std::nullopt;
  std::optional<PoseFit> fit = RefinePose(matches, found->model, kRefinement);
  return fit && fit->inliers >= kMinRoughInliers ? fit : std::nullopt;
}

// The features of a place that a pose brings into the view, and those that are found there.
struct Guided {
  std::vector<FeaturePair> pairs;
  // For each feature of the place: its cell of the view, or -1.
  std::vector<int> cells;
};

constexpr int kCellsAcross = 5;

// The first coordinate of each feature's ray, and the feature's index, in rising order.
std::vector<std::pair<float, int>> SortedAcross(const Place& view) {
  std::vector<std::pair<float, int>> sorted;
  sorted.reserve(view.features.size());
  for (int i = 0; i < std::ssize(view.features); ++i)
    sorted.emplace_back(view.features[i].ray.unit[0], i);
  std::ranges::sort(sorted);
  return sorted;
}

Guided MatchByPose(const Place& place, const Place& view, const Rigid& pose, const Camera& camera) {
  const auto [finest, coarsest] =
      std::ranges::minmax(view.features, {}, &PlaceFeature::pixel_angle);
  Guided guided{.cells = std::vector(place.features.size(), -1)};
  const std::vector<std::pair<float, int>> across = SortedAcross(view);
  BestPairs pairs(view);
  std::vector<int> near;
  std::vector<int> distances;
  for (int i = 0; i < std::ssize(place.features); ++i) {
    const RangedRay& ray = place.features[i].ray;
    const Vector3 seen = LandmarkOf(ray).SeenFrom(pose);
    const std::optional<Vector2> pixel = camera.Project(seen);
    const double size = place.features[i].pixel_angle / seen.norm();
    if (!pixel || !camera.Contains(*pixel, 16 * size * camera.focal_length()) ||
        size * kMaxSizeRatio < finest.pixel_angle || size > kMaxSizeRatio * coarsest.pixel_angle)
      continue;
    guided.cells[i] = static_cast<int>(kCellsAcross * pixel->x() / camera.width()) +
                      static_cast<int>(kCellsAcross * pixel->y() / camera.height()) * kCellsAcross;
    // An unsure distance lets the feature slide along its epipolar line.
    const double slide = ray.sigma * pose.translation.cross(ray.bearing()).norm() / seen.norm();
    const double radius = kSearchPx * size + std::min(2 * slide, 4 * kSearchPx * size);
    const auto least_cosine = static_cast<float>(1 - radius * radius / 2);
    RangedRay expected;
    expected.set_bearing(seen.normalized());
    near.clear();
    // Only a strip of the view can be near. The margin is for the rounding of the cosine.
    const auto reach = static_cast<float>(radius) + 0.002F;
    for (auto next = std::ranges::lower_bound(across, std::pair(expected.unit[0] - reach, 0));
         next != across.end() && next->first <= expected.unit[0] + reach; ++next) {
      const PlaceFeature& other = view.features[next->second];
      if (other.ray.Dot(expected) >= least_cosine && other.pixel_angle < kMaxSizeRatio * size &&
          size < kMaxSizeRatio * other.pixel_angle)
        near.push_back(next->second);
    }
    if (near.empty()) continue;
    // Of equals, the one on the finest level wins.
    std::ranges::sort(near);
    distances.resize(near.size());
    HammingDistances(place.descriptors[i], view.descriptors, near, distances);
    const auto best = std::ranges::min_element(distances);
    if (*best <= kGuidedDistance) pairs.Offer({i, near[best - distances.begin()]}, *best);
  }
  guided.pairs = pairs.pairs();
  return guided;
}

struct Alignment {
  Guided guided;
  PoseFit fit;
};

// Matches by the pose and fits the pose to the matches, in turns.
std::optional<Alignment> Align(const Place& place, const Place& view, const Rigid& start,
                               const Camera& camera) {
  // A fit takes the errors of its features as independent, and those of their distances are not.
  constexpr double kCovarianceFactor = 9;
  Alignment alignment{.fit = {start}};
  for (int round = 0; round < 2; ++round) {
    const Rigid pose = alignment.fit.world_from_camera;
    alignment.guided = MatchByPose(place, view, pose, camera);
    const auto fit = RefinePose(MatchesOf(place, view, alignment.guided.pairs), pose, kRefinement);
    if (!fit) return std::nullopt;
    alignment.fit = *fit;
  }
  alignment.fit.covariance *= kCovarianceFactor;
  return alignment;
}

// A small or flat patch of the scene looks much the same from further round it, and the features
// that would tell were sought in the wrong places. So this starts again from four sides, keeps what
// explains most, and widens the covariance to the others that explain nearly as much.
void TryOtherSides(const Place& place, const Place& view, const Camera& camera, Alignment& best) {
  constexpr double kOrbit = 18 * kDegree;
  constexpr double kAlternativeShare = 0.9;
  Vector3 direction = Vector3::Zero();
  double inverse_distance = 0;
  for (size_t i = 0; i < best.guided.pairs.size(); ++i) {
    if (!best.fit.is_inlier[i]) continue;
    const RangedRay& ray = place.features[best.guided.pairs[i].place].ray;
    direction += ray.bearing();
    inverse_distance += ray.inverse_distance;
  }
  if (!(inverse_distance > 0)) return;
  const Vector3 pivot = direction / inverse_distance;
  const Rigid first = best.fit.world_from_camera;
  const Matrix32 axes = TangentBasis((pivot - first.translation).normalized());
  std::vector<PoseFit> fits = {best.fit};
  for (int side = 0; side < 4; ++side) {
    const Matrix3 turn = ExpRotation((side < 2 ? kOrbit : -kOrbit) * axes.col(side % 2));
    std::optional<Alignment> other =
        Align(place, view, Rigid{turn, pivot - turn * pivot} * first, camera);
    if (!other) continue;
    fits.push_back(other->fit);
    if (other->fit.inliers > best.fit.inliers) best = *std::move(other);
  }
  for (const PoseFit& alternative : fits) {
    const Vector6 step = alternative.world_from_camera.Minus(best.fit.world_from_camera);
    if (alternative.inliers >= kAlternativeShare * best.fit.inliers)
      best.fit.covariance += step * step.transpose() / 2;
  }
}

// Each cell weighs as much as the features that it should show, and counts once a tenth are found.
double CoverageOf(const Guided& guided, const PoseFit& fit) {
  constexpr double kEnough = 0.1;
  std::array<double, kCellsAcross * kCellsAcross> expected{};
  std::array<double, kCellsAcross * kCellsAcross> found{};
  for (const int cell : guided.cells) {
    if (cell >= 0) ++expected[cell];
  }
  for (size_t i = 0; i < guided.pairs.size(); ++i)
    found[guided.cells[guided.pairs[i].place]] += fit.is_inlier[i] ? 1 : 0;
  double covered = 0;
  for (size_t cell = 0; cell < expected.size(); ++cell)
    covered += std::min(expected[cell], found[cell] / kEnough);
  return covered / std::reduce(expected.begin(), expected.end());
}

double RelativeVariance(const RangedRay& ray) {
  return std::pow(ray.sigma / std::max(ray.inverse_distance, ray.sigma), 2);
}

// The place's lengths for one of the view's, and the variance of its logarithm.
std::pair<double, double> CompareScales(const Place& place, const Place& view,
                                        std::span<const FeaturePair> inliers, const Rigid& pose) {
  // The distances of one map share most of their errors, so they count as only this many.
  constexpr double kIndependent = 2;
  constexpr double kLeastVariance = 0.05 * 0.05;
  std::vector<std::pair<double, double>> by_variance;
  for (const FeaturePair& pair : inliers) {
    const RangedRay& old = place.features[pair.place].ray;
    const RangedRay& fresh = view.features[pair.view].ray;
    if (!(old.inverse_distance > 0 && fresh.inverse_distance > 0)) continue;
    by_variance.emplace_back(RelativeVariance(old) + RelativeVariance(fresh),
                             std::log(LandmarkOf(old).SeenFrom(pose).norm() *
                                      fresh.inverse_distance / old.inverse_distance));
  }
  if (by_variance.size() < kMinRoughInliers) return {1, 1};
  std::ranges::sort(by_variance);
  std::vector<double> ratios;
  for (size_t i = 0; i < by_variance.size() / 2; ++i) ratios.push_back(by_variance[i].second);
  const double ratio = RoughMedian(ratios);
  for (double& other : ratios) other = std::abs(other - ratio);
  const double variance =
      std::pow(1.5 * RoughMedian(ratios), 2) + by_variance[by_variance.size() / 4].first;
  return {std::exp(ratio), kLeastVariance + variance / kIndependent};
}

// A Kalman step on each inverse distance, from the parallax between the two visits.
std::vector<RefinedFeature> RefineDistances(const Place& place, const Place& view,
                                            std::span<const FeaturePair> inliers,
                                            const Rigid& pose) {
  // The pose was fitted to these same features, so they prove less than they seem to.
  constexpr double kTrust = 0.25;
  constexpr double kClearGain = 0.8;
  constexpr double kSurestShare = 0.02;
  std::vector<RefinedFeature> refined;
  const std::vector<LandmarkMatch> matches = MatchesOf(place, view, inliers);
  for (size_t i = 0; i < matches.size(); ++i) {
    const auto& [landmark, sighting] = matches[i];
    Reprojection reprojection;
    if (!reprojection.Compute(landmark, pose, sighting)) continue;
    const Vector2 slide = reprojection.ByInverseDistance(landmark, pose, sighting);
    const double variance =
        1 / (1 / landmark.inverse_distance_variance + kTrust * slide.squaredNorm());
    const double inverse =
        landmark.inverse_distance - variance * kTrust * slide.dot(reprojection.error);
    const double sigma = std::max(std::sqrt(variance), kSurestShare * inverse);
    RangedRay ray = place.features[inliers[i].place].ray;
    if (!(inverse > 0 && sigma > 1e-9 && sigma < kClearGain * ray.sigma)) continue;
    ray.inverse_distance = static_cast<float>(inverse);
    ray.sigma = static_cast<float>(sigma);
    refined.push_back({static_cast<uint16_t>(inliers[i].place), ray});
  }
  return refined;
}

}  // namespace

std::optional<Recognition> Recognise(const Place& place, const Place& view, const Camera& camera,
                                     Random& random) {
  if (view.features.empty()) return std::nullopt;
  const std::optional<PoseFit> rough = RoughPose(place, view, random);
  return rough ? RecogniseFrom(rough->world_from_camera, place, view, camera) : std::nullopt;
}

std::optional<Recognition> RecogniseFrom(const Rigid& place_from_view, const Place& place,
                                         const Place& view, const Camera& camera) {
  constexpr double kWeakTurn = 1 * kDegree;
  constexpr double kBaselineShare = 0.02;
  if (view.features.empty()) return std::nullopt;
  std::optional<Alignment> best = Align(place, view, place_from_view, camera);
  if (!best || best->fit.inliers < kMinInliers * 3 / 4) return std::nullopt;
  if (best->fit.covariance.diagonal().head<3>().sum() > std::pow(kWeakTurn, 2))
    TryOtherSides(place, view, camera, *best);
  const auto& [guided, fit] = *best;
  if (fit.inliers < kMinInliers) return std::nullopt;

  const Rigid& pose = fit.world_from_camera;
  std::vector<FeaturePair> inliers;
  for (size_t i = 0; i < guided.pairs.size(); ++i) {
    if (fit.is_inlier[i]) inliers.push_back(guided.pairs[i]);
  }
  const auto [scale, scale_variance] = CompareScales(place, view, inliers, pose);
  Recognition recognition{{pose, scale}};
  Matrix7& covariance = recognition.covariance;
  covariance.topLeftCorner<6, 6>() = fit.covariance;
  // What all the distances have wrong alike grows with the baseline.
  const double slip = kBaselineShare * pose.translation.norm();
  const double usual_inverse =
      place.features[inliers[inliers.size() / 2].place].ray.inverse_distance;
  covariance.diagonal().head<3>().array() += std::pow(slip * usual_inverse, 2);
  covariance.diagonal().segment<3>(3).array() += slip * slip;
  covariance.middleRows<3>(3) /= scale;
  covariance.middleCols<3>(3) /= scale;
  covariance(6, 6) = scale_variance;
  if (!covariance.allFinite() || !recognition.place_from_view.IsValid()) return std::nullopt;
  recognition.inliers = fit.inliers;
  recognition.coverage = CoverageOf(guided, fit);
  recognition.refined = RefineDistances(place, view, inliers, pose);
  recognition.pairs = std::move(inliers);
  return recognition;
}

bool HasTheSameSize(const Similarity& place_from_view, const Matrix7& covariance) {
  return IsWithinScaleDrift(place_from_view.scale, covariance(6, 6));
}

}  // namespace reckon
