#include "reckon/core/checks/camera_watch.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/archive.h"
#include "reckon/core/checks/likeness.h"

namespace reckon {
namespace {

using Glance = CameraWatch::Glance;

constexpr int kSide = 8;
constexpr int kGrid = 10;
constexpr size_t kPlaces = size_t{kGrid} * kGrid;
// A patch's pixels are spread out in an image that is wider than this.
constexpr int kDenseWidth = 400;
constexpr int kMinTelling = 10;
constexpr double kMovedPx = 2;
// A view has changed if this share of it has, and a frozen one shows this part of that at most.
constexpr double kChangedShare = 0.3;
constexpr double kFrozenRatio = 0.1;
// Something may have passed close before the other camera alone, so the verdict lapses.
constexpr int kFrozenFrames = 10;
// One frame may be a hiccup.
constexpr int kReportedFrames = 3;
constexpr int kMaxCountedFrames = 1'000'000'000;

Glance GlanceAt(const GrayImage& image) {
  const int step = 1 + image.width() / kDenseWidth;
  const int across = image.width() - kSide * step;
  const int down = image.height() - kSide * step;
  if (std::min(across, down) < 0) return {};
  Glance glance{GrayImage(kSide * kSide, kPlaces)};
  for (int patch = 0; patch < kGrid * kGrid; ++patch) {
    const int left = (2 * (patch % kGrid) + 1) * across / (2 * kGrid);
    const int top = (2 * (patch / kGrid) + 1) * down / (2 * kGrid);
    for (int i = 0; i < kSide * kSide; ++i)
      glance.patches.at(i, patch) = image.at(left + i % kSide * step, top + i / kSide * step);
  }
  return glance;
}

Glance GlanceAt(const std::vector<Feature>& features) {
  Glance glance;
  for (const auto& [id, pixel] : features) {
    if (pixel.allFinite()) glance.features.emplace_back(id, pixel);
  }
  std::ranges::sort(glance.features, {}, &std::pair<uint64_t, Vector2>::first);
  glance.features.resize(std::min(glance.features.size(), kPlaces));
  return glance;
}

// The share of `before` that `now` shows otherwise. Empty if too little of it can tell.
std::optional<double> ChangedShare(const Glance& before, const Glance& now, double noise) {
  int telling = 0;
  int changed = 0;
  for (int patch = 0; patch < std::min(before.patches.height(), now.patches.height()); ++patch) {
    const std::optional<bool> differs =
        Differs({before.patches.row(patch), size_t{kSide} * kSide},
                {now.patches.row(patch), size_t{kSide} * kSide}, noise);
    telling += differs ? 1 : 0;
    changed += differs.value_or(false) ? 1 : 0;
  }
  for (const auto& [id, pixel] : before.features) {
    const auto same = std::ranges::find(now.features, id, &std::pair<uint64_t, Vector2>::first);
    ++telling;
    changed += same == now.features.end() || (same->second - pixel).norm() > kMovedPx ? 1 : 0;
  }
  if (telling < kMinTelling) return std::nullopt;
  return 1.0 * changed / telling;
}

bool AreIdentical(const Glance& a, const Glance& b) {
  return std::ranges::equal(a.patches.pixels(), b.patches.pixels()) && a.features == b.features;
}

}  // namespace

void CameraWatch::Update(const Frame& frame, std::span<const ImageQuality> quality) {
  const bool has_images = !frame.images.empty();
  const double noise =
      has_images ? std::max(quality[0].remaining_noise, quality[1].remaining_noise) : 0;
  std::array<Glance, 2> now;
  std::array<bool, 2> blank{};
  std::array<std::optional<double>, 2> changed;
  for (int camera = 0; camera < 2; ++camera) {
    now[camera] = has_images ? GlanceAt(frame.images[camera]) : GlanceAt(frame.features[camera]);
    blank[camera] = has_images ? quality[camera].blank : now[camera].features.empty();
    if (!blank[camera]) changed[camera] = ChangedShare(references_[camera], now[camera], noise);
  }
  for (int camera = 0; camera < 2; ++camera) {
    const double own = changed[camera].value_or(1);
    const double other = changed[1 - camera].value_or(0);
    int& frozen_for = frozen_for_[camera];
    if (other >= kChangedShare && own <= kFrozenRatio * other) {
      frozen_for = kFrozenFrames;
    } else if (own > kFrozenRatio) {
      frozen_for = 0;
    } else if (frozen_for > 0 && !AreIdentical(references_[camera], now[camera])) {
      --frozen_for;
    }
    const bool dead = frozen_for > 0 || (blank[camera] && !blank[1 - camera]);
    dead_frames_[camera] = dead ? std::min(dead_frames_[camera] + 1, kMaxCountedFrames) : 0;
  }
  const bool alike = ChangedShare(now[0], now[1], noise).value_or(1) <= kFrozenRatio;
  likeness_changed_ = std::exchange(alike_, alike) != alike;
  if (std::max(changed[0].value_or(1), changed[1].value_or(1)) >= kChangedShare)
    references_ = std::move(now);
}

void CameraWatch::Report(std::vector<Warning>& warnings) const {
  for (int camera = 0; camera < 2; ++camera) {
    if (dead_frames_[camera] < kReportedFrames) continue;
    warnings.push_back(
        {WarningCode::kCameraDead,
         absl::StrCat("the ", camera == 0 ? "first (left)" : "second (right)", " camera has ",
                      frozen_for_[camera] > 0 ? "been frozen" : "shown nothing", " for ",
                      dead_frames_[camera], " frames while the other works")});
  }
}

void CameraWatch::Persist(Archive& archive) {
  archive(references_, frozen_for_, dead_frames_, alike_);
  for (int camera = 0; camera < 2; ++camera) {
    const GrayImage& patches = references_[camera].patches;
    archive.Require((patches.empty() || patches.width() == kSide * kSide) &&
                    dead_frames_[camera] <= kMaxCountedFrames);
  }
}

}  // namespace reckon
