#include "reckon/core/places/image_matches.h"

#include "reckon/core/places/features.h"
#include "reckon/core/vision/affine_patch.h"
#include "reckon/core/vision/halving.h"
#include "reckon/core/vision/pyramid.h"
#include "reckon/core/vision/ratio_test.h"

namespace reckon {
namespace {

constexpr int kMatchedFeatures = 1200;
constexpr int kLeastMatchedSide = 64;
constexpr int kMaxMatchDistance = 75;
constexpr double kMaxMatchRatio = 0.9;
// In a feature's pixels.
constexpr double kSameCorner = 4;
constexpr double kMaxRefinedShift = 3;
constexpr double kMinPatchCorrelation = 0.8;
// Features' orientations are rough. One this near the usual roll is taken to have that.
constexpr double kSameRoll = 25 * kDegree;

struct Corner {
  Vector2 pixel;
  // A pixel of its level, in the image's.
  double size;
  double orientation;
};

// An image with its features.
struct MatchedView {
  explicit MatchedView(GrayImage image) {
    const ImageQuality quality = Condition(image);
    // Any lens will do, since the rays only lead back to their pixels.
    const double focal = std::max(image.width(), image.height());
    const Camera camera = Camera::Create({image.width(), image.height(), focal, focal}).value();
    Place place = DescribeFeatures(image, camera, Mask({}, 0), kMatchedFeatures);
    descriptors = std::move(place.descriptors);
    for (const PlaceFeature& feature : place.features) {
      corners.push_back({focal * feature.ray.bearing().hnormalized(), focal * feature.pixel_angle,
                         feature.orientation * kDegree});
    }
    pyramid.Build(std::move(image), quality);
  }

  Pyramid pyramid;
  std::vector<Descriptor> descriptors;
  std::vector<Corner> corners;
};

struct CornerPair {
  const Corner* first;
  const Corner* second;
  int distance;

  double roll() const { return second->orientation - first->orientation; }
};

// Each corner of the second view is in one at most.
std::vector<CornerPair> PairCorners(const MatchedView& first, const MatchedView& second) {
  RatioTest test(second.descriptors, kMaxMatchDistance, kMaxMatchRatio);
  const auto are_apart = [&corners = second.corners](int best, int other) {
    return (corners[other].pixel - corners[best].pixel).norm() > kSameCorner * corners[best].size;
  };
  std::vector<CornerPair> pairs(second.corners.size(), {nullptr, nullptr, kMaxMatchDistance + 1});
  for (size_t i = 0; i < first.corners.size(); ++i) {
    const auto match = test.Find(first.descriptors[i], are_apart);
    if (match && match->distance < pairs[match->index].distance)
      pairs[match->index] = {&first.corners[i], &second.corners[match->index], match->distance};
  }
  std::erase_if(pairs, [](const CornerPair& pair) { return pair.first == nullptr; });
  return pairs;
}

double UsualRoll(std::span<const CornerPair> pairs) {
  Vector2 sum = Vector2::Zero();
  for (const CornerPair& pair : pairs) sum += Vector2(std::cos(pair.roll()), std::sin(pair.roll()));
  return std::atan2(sum.y(), sum.x());
}

// On the finest level that fits.
std::optional<PatchMatch> RefinePair(const MatchedView& first, const MatchedView& second,
                                     const CornerPair& pair, double usual_roll) {
  const double roll =
      std::cos(pair.roll() - usual_roll) > std::cos(kSameRoll) ? usual_roll : pair.roll();
  const Matrix2 linear = pair.second->size / pair.first->size * Eigen::Rotation2Dd(roll).matrix();
  for (int level = 0; level < std::min({2, first.pyramid.levels(), second.pyramid.levels()});
       ++level) {
    const double scale = 1 << level;
    const auto patch = AffinePatch::Cut(first.pyramid.level(level), pair.first->pixel / scale);
    auto match =
        patch ? patch->Align(second.pyramid.level(level), {pair.second->pixel / scale, linear},
                             kMaxRefinedShift * pair.second->size / scale)
              : std::nullopt;
    if (!match || match->correlation < kMinPatchCorrelation) continue;
    match->placement.pixel *= scale;
    return match;
  }
  return std::nullopt;
}

}  // namespace

ImageMatches MatchImages(std::array<GrayImage, 2> images) {
  ImageMatches matches;
  std::array<int, 2> shrinks = {1, 1};
  for (int view = 0; view < 2; ++view) {
    GrayImage& image = images[view];
    shrinks[view] = ShrinkToMegapixel(image.width(), image.height());
    image = Halved(std::move(image), shrinks[view]);
    if (std::min(image.width(), image.height()) < kLeastMatchedSide) return matches;
  }
  matches.shrink = std::max(shrinks[0], shrinks[1]);
  const MatchedView first(std::move(images[0]));
  const MatchedView second(std::move(images[1]));
  const std::vector<CornerPair> pairs = PairCorners(first, second);
  const double usual_roll = UsualRoll(pairs);
  for (const CornerPair& pair : pairs) {
    const std::optional<PatchMatch> match = RefinePair(first, second, pair, usual_roll);
    if (!match) continue;
    for (int axis = 0; axis < 2; ++axis) {
      matches.pixels[0].push_back(shrinks[0] * pair.first->pixel[axis]);
      matches.pixels[1].push_back(shrinks[1] * match->placement.pixel[axis]);
    }
    matches.scores.push_back(static_cast<float>(match->correlation));
  }
  return matches;
}

absl::StatusOr<RelativePose> SolveImageMatches(RelativePoseProblem problem,
                                               const ImageMatches& matches,
                                               const std::function<bool()>& keep_going) {
  // Fewer are too easily chance, and may be the same corner on several levels.
  constexpr size_t kMinImageMatches = 15;
  // Patches align more closely than a lens and a shutter follow their model.
  constexpr double kLeastNoisePx = 0.3;
  if (matches.scores.size() < kMinImageMatches)
    return RelativePose{.inlier_mask = std::vector<bool>(matches.scores.size())};
  problem.view1.pixels = matches.pixels[0];
  problem.view2.pixels = matches.pixels[1];
  problem.scores = matches.scores;
  problem.least_noise_px = kLeastNoisePx * matches.shrink;
  if (!problem.threshold_px && !problem.noise_px) problem.threshold_px = matches.shrink;
  return SolveRelativePose(problem, keep_going);
}

}  // namespace reckon
