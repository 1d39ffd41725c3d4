#include "reckon/core/checks/camera_watch.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/archive.h"
#include "reckon/core/checks/likeness.h"
#include "reckon/core/geometry/overlap.h"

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

CameraWatch::CameraWatch(const Rig& rig)
    : is_stereo_pair_(IsStereoPair(rig)),
      references_(rig.cameras.size()),
      frozen_for_(rig.cameras.size()),
      dead_frames_(rig.cameras.size()) {}

void CameraWatch::Update(const Frame& frame, std::span<const ImageQuality> quality) {
  const bool has_images = !frame.images.empty();
  const int count = static_cast<int>(references_.size());
  double noise = 0;
  for (const ImageQuality& image : quality) noise = std::max(noise, image.remaining_noise);
  std::vector<Glance> now(count);
  std::vector<bool> blank(count);
  std::vector<std::optional<double>> changed(count);
  for (int camera = 0; camera < count; ++camera) {
    now[camera] = has_images ? GlanceAt(frame.images[camera]) : GlanceAt(frame.features[camera]);
    blank[camera] = has_images ? quality[camera].blank : now[camera].features.empty();
    if (!blank[camera]) changed[camera] = ChangedShare(references_[camera], now[camera], noise);
  }
  const bool any_sees = std::ranges::count(blank, false) > 0;
  for (int camera = 0; camera < count; ++camera) {
    double others = 0;
    for (int other = 0; other < count; ++other)
      others = std::max(others, other != camera ? changed[other].value_or(0) : 0);
    WatchForFreezing(camera, now[camera], changed[camera].value_or(1), others);
    const bool dead = frozen_for_[camera] > 0 || (blank[camera] && any_sees);
    dead_frames_[camera] = dead ? std::min(dead_frames_[camera] + 1, kMaxCountedFrames) : 0;
  }
  const bool alike = ChangedShare(now[0], now[1], noise).value_or(1) <= kFrozenRatio;
  likeness_changed_ = std::exchange(alike_, alike) != alike;
  if (std::ranges::any_of(changed, [](auto share) { return share.value_or(1) >= kChangedShare; }))
    references_ = std::move(now);
}

void CameraWatch::WatchForFreezing(int camera, const Glance& now, double own_change,
                                   double other_change) {
  const bool repeats = AreIdentical(references_[camera], now);
  int& frozen_for = frozen_for_[camera];
  // Where cameras look different ways, traffic may pass one of them while the rig stands. Only a
  // view that repeats to the last bit is then frozen.
  if (other_change >= kChangedShare && own_change <= kFrozenRatio * other_change &&
      (is_stereo_pair_ || repeats)) {
    frozen_for = kFrozenFrames;
  } else if (own_change > kFrozenRatio) {
    frozen_for = 0;
  } else if (frozen_for > 0 && !repeats) {
    --frozen_for;
  }
}

std::vector<ImageQuality> CameraWatch::WithoutTheDead(Frame& frame,
                                                      std::span<const ImageQuality> quality) const {
  std::vector<ImageQuality> marked(quality.begin(), quality.end());
  for (int camera = 0; camera < std::ssize(dead_frames_); ++camera) {
    if (!is_dead(camera)) continue;
    if (marked.empty()) {
      frame.features[camera].clear();
    } else {
      marked[camera].blank = true;
    }
  }
  return marked;
}

bool CameraWatch::stays_dead(int camera) const { return dead_frames_[camera] >= kReportedFrames; }

void CameraWatch::Report(std::vector<Warning>& warnings) const {
  for (int camera = 0; camera < std::ssize(dead_frames_); ++camera) {
    if (!stays_dead(camera)) continue;
    const std::string name =
        is_stereo_pair_
            ? absl::StrCat("the ", camera == 0 ? "first (left)" : "second (right)", " camera")
            : absl::StrCat("cameras[", camera, "]");
    warnings.push_back(
        {WarningCode::kCameraDead,
         absl::StrCat(name, " has ", frozen_for_[camera] > 0 ? "been frozen" : "shown nothing",
                      " for ", dead_frames_[camera], " frames while ",
                      is_stereo_pair_ ? "the other" : "another", " works")});
  }
}

void CameraWatch::Persist(Archive& archive) {
  for (Glance& reference : references_) {
    archive(reference);
    archive.Require(reference.patches.empty() || reference.patches.width() == kSide * kSide);
  }
  for (int& frames : frozen_for_) archive(frames);
  for (int& frames : dead_frames_) archive(frames);
  archive(alike_);
  archive.Require(std::ranges::max(dead_frames_) <= kMaxCountedFrames);
}

}  // namespace reckon
