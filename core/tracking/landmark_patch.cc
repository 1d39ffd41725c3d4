#include "reckon/core/tracking/landmark_patch.h"

#include <algorithm>
#include <numeric>

namespace reckon {
namespace {

constexpr double kRenewalCorrelation = 0.9;
// The Frobenius distance of the warp from the identity; 0.5 is a zoom of 1.35.
constexpr double kRenewalWarp = 0.5;
constexpr double kMinFineCorrelation = 0.9;
constexpr double kMinCoarseCorrelation = 0.85;
constexpr double kMaxNoiseAllowance = 0.1;
// A coarse patch spans more depths, and need not be centred on what the fine one is.
constexpr double kCoarseError = 1.5;
// In pixels of a patch's own level.
constexpr double kMaxCoarseShift = 2;
constexpr double kMaxScanHalfWidth = 4;
constexpr double kMaxScanLength = 24;
// A view whose sharpness is below this share of another's is blurred against it.
constexpr double kBlurredShare = 0.7;

// The energy of the gradients over that of the values, which blur lowers and gain does not change.
double Sharpness(const AffinePatch::Source& source) {
  constexpr int kSide = AffinePatch::kStoredSide;
  // Whole vectors of pixels, all of which have a row below them.
  constexpr int kCount = kSide * (kSide - 1) / 16 * 16;
  // No slope leads from a row's last pixel to the next row's first.
  static constexpr auto kInRow = [] {
    std::array<int16_t, kCount> in_row{};
    for (int i = 0; i < kCount; ++i) in_row[i] = (i + 1) % kSide == 0 ? 0 : 1;
    return in_row;
  }();
  // Separate loops over one narrow type each, which the compiler turns into vector code.
  std::array<int16_t, kCount + 16> values;
  std::copy_n(source.pixels.begin(), values.size(), values.begin());
  std::array<int16_t, size_t{2} * kCount> steps;
  for (int i = 0; i < kCount; ++i) {
    steps[i] = static_cast<int16_t>((values[i + 1] - values[i]) * kInRow[i]);
    steps[kCount + i] = static_cast<int16_t>(values[i + kSide] - values[i]);
  }
  const int sum = std::accumulate(values.begin(), values.begin() + kCount, 0);
  const int squares =
      std::inner_product(values.begin(), values.begin() + kCount, values.begin(), 0);
  const int slopes = std::inner_product(steps.begin(), steps.end(), steps.begin(), 0);
  return (slopes + 1) / (squares - 1.0 * sum * sum / kCount + kCount);
}

// Of the image at a placement, over the patch's.
double RelativeSharpness(const AffinePatch& patch, const GrayImage& image,
                         const PatchPlacement& placement) {
  const auto there = AffinePatch::Source::Cut(image, placement.pixel);
  if (!there) return 1;
  return Sharpness(*there) * std::sqrt(std::abs(placement.linear.determinant())) /
         Sharpness(patch.source());
}

// What noise takes from the correlation of two views of a patch.
double NoiseAllowance(const AffinePatch& patch, const Pyramid& image, int level) {
  return std::min(kMaxNoiseAllowance,
                  std::pow(image.quality().remaining_noise / (1 << level), 2) / patch.variance());
}

// A patch that has grown or shrunk a lot is matched on another level than its own.
int LevelToMatch(int level, const Matrix2& linear, const Pyramid& image) {
  const double area = linear.determinant();
  return std::clamp(level + (area > 2.5 ? 1 : 0) - (area < 0.4 ? 1 : 0), 0, image.levels() - 1);
}

}  // namespace

std::optional<LandmarkPatch> LandmarkPatch::Cut(const Pyramid& image, const Vector2& pixel) {
  const std::optional<AffinePatch> fine = AffinePatch::Cut(image.level(0), pixel);
  if (!fine) return std::nullopt;
  LandmarkPatch cut{std::make_unique<AffinePatch>(*fine)};
  cut.coarse.reserve(kLevels - 1);
  for (int level = 1; level < std::min(kLevels, image.levels()); ++level) {
    const auto source = AffinePatch::Source::Cut(image.level(level), pixel / (1 << level));
    if (!source) break;
    cut.coarse.push_back(*source);
  }
  return cut;
}

std::optional<PatchMatch> LandmarkPatch::Align(const Pyramid& image, const PatchPlacement& guess,
                                               int level, double max_shift,
                                               double min_correlation) const {
  if (level > std::ssize(coarse)) return std::nullopt;
  const int image_level = LevelToMatch(level, guess.linear, image);
  const double scale = 1 << image_level;
  const double zoom = (1 << level) / scale;
  const auto align = [&](const AffinePatch& of_level) -> std::optional<PatchMatch> {
    const auto match = of_level.Align(
        image.level(image_level), {guess.pixel / scale, guess.linear * zoom}, max_shift / scale);
    if (!match || match->correlation < min_correlation - NoiseAllowance(of_level, image, level))
      return std::nullopt;
    return PatchMatch{{match->placement.pixel * scale, match->placement.linear / zoom},
                      match->correlation,
                      match->whitening / (level > 0 ? kCoarseError * scale : scale),
                      level};
  };
  return level == 0 ? align(*patch) : align(AffinePatch(coarse[level - 1]));
}

std::optional<PatchMatch> LandmarkPatch::AlignCoarsely(const Pyramid& image,
                                                       const PatchPlacement& guess) const {
  for (int level = 1; level < kLevels; ++level) {
    if (auto match =
            Align(image, guess, level, kMaxCoarseShift * (1 << level), kMinCoarseCorrelation))
      return match;
  }
  return std::nullopt;
}

std::optional<PatchMatch> LandmarkPatch::Search(const Pyramid& image, const Matrix2& linear,
                                                const SearchBand& band) const {
  const double size = std::max(band.half_width / kMaxScanHalfWidth,
                               (band.end - band.start).norm() / kMaxScanLength);
  int level = 0;
  while (level < std::ssize(coarse) && size > (1 << level)) ++level;
  const int image_level = LevelToMatch(level, linear, image);
  const double scale = 1 << image_level;
  const std::optional<Vector2> pixel = SearchStoredPatch(
      level == 0 ? patch->source() : coarse[level - 1], linear * (1 << level) / scale,
      image.level(image_level), {band.start / scale, band.end / scale, band.half_width / scale});
  if (!pixel) return std::nullopt;
  PatchPlacement placement{scale * *pixel, linear};
  std::optional<PatchMatch> finest;
  for (; level >= 0; --level) {
    const auto match = Align(image, placement, level, kMaxCoarseShift * (1 << level),
                             level == 0 && !finest ? kMinFineCorrelation : kMinCoarseCorrelation);
    if (!match) break;
    finest = match;
    placement.pixel = match->placement.pixel;
  }
  // Where the fine patch fails though nothing is blurred, the place only looks alike from afar.
  if (finest && finest->level > 0 && !DiffersInBlur(image, placement)) return std::nullopt;
  return finest;
}

bool LandmarkPatch::DiffersInBlur(const Pyramid& image, const PatchPlacement& placement) const {
  const double sharpness = RelativeSharpness(*patch, image.level(0), placement);
  return std::min(sharpness, 1 / sharpness) < kBlurredShare;
}

std::optional<PatchPlacement> LandmarkPatch::Predict(const Landmark& landmark, const Camera& camera,
                                                     const Rigid& world_from_camera) const {
  Matrix23 jacobian;
  const std::optional<Vector2> pixel =
      camera.Project(landmark.SeenFrom(world_from_camera), &jacobian);
  if (!pixel) return std::nullopt;
  return PatchPlacement{*pixel, jacobian * (world_from_camera.rotation.transpose() * surface)};
}

void LandmarkPatch::Seen(const Matrix2& linear, const Landmark& landmark, const Camera& camera,
                         const Rigid& world_from_camera) {
  Matrix23 jacobian;
  if (!camera.Project(landmark.SeenFrom(world_from_camera), &jacobian)) return;
  // The pseudo-inverse takes the surface to face the camera.
  const Matrix2 in_image = (jacobian * jacobian.transpose()).inverse() * linear;
  surface = world_from_camera.rotation * (jacobian.transpose() * in_image);
}

void LandmarkPatch::SeenIn(const Pyramid& image, const PatchMatch& match, const Landmark& landmark,
                           const Camera& camera, const Rigid& world_from_camera) {
  Matrix2 linear = match.placement.linear;
  const bool fits = match.level == 0 &&
                    match.correlation > kRenewalCorrelation - NoiseAllowance(*patch, image, 0);
  // Blur passes, and the sharp patch will then fit again.
  const auto is_blurred = [&] {
    return match.correlation > 0 &&
           RelativeSharpness(*patch, image.level(0), match.placement) < kBlurredShare;
  };
  if ((linear - Matrix2::Identity()).norm() > kRenewalWarp || (!fits && !is_blurred())) {
    if (std::optional<LandmarkPatch> fresh = Cut(image, match.placement.pixel)) {
      *this = *std::move(fresh);
      linear.setIdentity();
    }
  }
  Seen(linear, landmark, camera, world_from_camera);
}

}  // namespace reckon
