#include "reckon/core/checks/projector_check.h"

#include <algorithm>
#include <cstring>
#include <opencv2/imgproc.hpp>

#include "absl/strings/str_format.h"
#include "reckon/core/base/archive.h"
#include "reckon/core/base/median.h"
#include "reckon/core/base/opencv_view.h"
#include "reckon/core/checks/likeness.h"

namespace reckon {
namespace {

using Spot = ProjectorCheck::Spot;

constexpr int kRows = 48;
// A spot outshines a ring of this radius by this many grey levels, besides the noise.
constexpr int kRing = 3;
constexpr int kContrast = 10;
// How far its surroundings lie, and what it keeps from the image's edges.
constexpr int kReach = 8;
constexpr int kBorder = kReach + 1;
constexpr size_t kMinSpots = 40;
constexpr size_t kMaxSpots = 4000;
// Foliage against the sun has under three bright spots for each dark one.
constexpr double kDottedRatio = 5;
// Keeps that ratio from arising by chance among few spots.
constexpr int kStraySpots = 10;
// Some projectors light every other frame only.
constexpr int kDottedFrames = 15;
// A dot slides along its row with the distance of what it lands on.
constexpr int kSlidePx = 3;
// Shares of the spots, beyond chance. Fewer than the first in their places have gone with the
// scene; the second, in their places amid new surroundings, travel with the rig.
constexpr double kStayingShare = 0.2;
constexpr double kTravellingShare = 0.15;
constexpr int kSureEvidence = 2;
constexpr int kMaxEvidence = 4;
constexpr int kMaxHalfSide = 5;
// Without a pose for this long, the dots are all that there is to see.
constexpr int kBareFrames = 10;

std::array<uint8_t, 16> SurroundingsOf(const GrayImage& image, int x, int y) {
  std::array<uint8_t, 16> values{};
  // Round a square, a quarter of each side at a time.
  for (int i = 0; i < 4; ++i) {
    const int along = (i - 2) * kReach / 2;
    values[i] = image.at(x + along, y - kReach);
    values[4 + i] = image.at(x + kReach, y + along);
    values[8 + i] = image.at(x - along, y + kReach);
    values[12 + i] = image.at(x - kReach, y - along);
  }
  return values;
}

// The bright spots in raster order. Also counts the dark ones.
std::vector<Spot> FindSpots(const GrayImage& image, int contrast, int& dark_spots) {
  const int width = image.width();
  const int rows = std::min(kRows, image.height() - 2 * kBorder);
  const std::array ring = {kRing,         -kRing,        kRing * width,  -kRing * width,
                           2 * width + 2, 2 * width - 2, -2 * width + 2, -2 * width - 2};
  std::vector<Spot> spots;
  const int span = width - 2 * kBorder;
  std::vector<uint8_t> stands_out(std::max(span, 0));
  const auto margin = static_cast<uint8_t>(std::min(contrast, 255));
  for (int i = 0; i < rows && spots.size() < kMaxSpots; ++i) {
    const int y = kBorder + i * (image.height() - 2 * kBorder) / rows;
    const uint8_t* row = image.row(y);
    // Without branches, so that it becomes vector code. Few pixels are left for the loop below.
    uint8_t* __restrict flags = stands_out.data();
    for (int k = 0; k < span; ++k) {
      const uint8_t* at = row + kBorder + k;
      uint8_t lowest = 255;
      uint8_t highest = 0;
      for (const int offset : ring) {
        lowest = std::min(lowest, at[offset]);
        highest = std::max(highest, at[offset]);
      }
      const auto beyond =
          static_cast<uint8_t>(std::max(*at, highest) - highest + lowest - std::min(*at, lowest));
      flags[k] = beyond > margin ? 1 : 0;
    }
    for (int k = 0; k < span; ++k) {
      const void* next = std::memchr(flags + k, 1, span - k);
      if (next == nullptr) break;
      k = static_cast<int>(static_cast<const uint8_t*>(next) - flags);
      const int x = kBorder + k;
      if (row[x] > row[x + kRing]) {
        if (row[x] > row[x - 1] && row[x] >= row[x + 1])
          spots.push_back({x, y, SurroundingsOf(image, x, y)});
      } else if (row[x] < row[x - 1] && row[x] <= row[x + 1]) {
        ++dark_spots;
      }
    }
  }
  return spots;
}

// The spot in a row that is within a slide of `x`, or null.
const Spot* SpotNear(const std::vector<Spot>& spots, int x, int y) {
  const auto place = [](const Spot& spot) { return std::pair(spot.y, spot.x); };
  const auto next = std::ranges::lower_bound(spots, std::pair(y, x - kSlidePx), {}, place);
  return next != spots.end() && place(*next) <= std::pair(y, x + kSlidePx) ? &*next : nullptr;
}

// A spot of the scene that has hardly moved has its old surroundings, to within a pixel.
bool HasNewSurroundings(const Spot& before, const Spot& now, const GrayImage& image, double noise) {
  for (int i = 0; i < 9; ++i) {
    const auto values = SurroundingsOf(image, now.x + i % 3 - 1, now.y + i / 3 - 1);
    if (!Differs(before.surroundings, values, noise).value_or(false)) return false;
  }
  return true;
}

// Whether they lie in most of a 5 by 4 grid's cells, as those of a caption or a car's hood do not.
bool AreStrewn(const std::vector<Spot>& spots, const GrayImage& image) {
  std::array<bool, 20> cells{};
  for (const Spot& spot : spots)
    cells[5 * (4 * spot.y / image.height()) + 5 * spot.x / image.width()] = true;
  return spots.size() >= kMinSpots && std::ranges::count(cells, true) >= 14;
}

// Half the side of the least square whose corners lie where a typical spot has faded.
int HalfSideFor(const std::vector<Spot>& spots, const GrayImage& image) {
  const auto excess = [&](int half) {
    std::vector<double> values;
    for (const auto& [x, y, surroundings] : spots) {
      for (const int sign : {-1, 1})
        values.push_back(image.at(x + sign * half, y + half) - image.at(x + sign * kReach, y));
    }
    return RoughMedian(values);
  };
  int half = 2;
  while (half < kMaxHalfSide && excess(half) > 3) ++half;
  return half;
}

}  // namespace

void ProjectorCheck::Update(std::vector<GrayImage>& images, const ImageQuality& quality) {
  const GrayImage& image = images[0];
  int dark_spots = 0;
  const std::vector<Spot> spots =
      FindSpots(image, kContrast + static_cast<int>(quality.remaining_noise), dark_spots);
  const bool dotted =
      static_cast<double>(spots.size()) > kDottedRatio * (dark_spots + kStraySpots) &&
      AreStrewn(spots, image);
  // A projector that comes on multiplies the spots, and what was learned before says nothing of it.
  if (dotted && dotted_for_ == 0 && evidence_ <= 0 && HaveMultiplied(spots)) {
    evidence_ = 0;
    reference_.clear();
  }
  dotted_for_ = dotted ? kDottedFrames : std::max(dotted_for_ - 1, 0);
  if (dotted || dotted_for_ == 0) Compare(image, quality.remaining_noise, spots);

  if (evidence_ < (dotted_for_ > 0 ? 1 - kSureEvidence : 1)) {
    half_side_ = 0;
    return;
  }
  if (half_side_ == 0) half_side_ = HalfSideFor(spots, image);
  // A morphological opening removes whatever is bright and too small to hold the square.
  const cv::Mat square = cv::Mat::ones(2 * half_side_ + 1, 2 * half_side_ + 1, CV_8U);
  for (GrayImage& each : images) cv::morphologyEx(AsMat(each), AsMat(each), cv::MORPH_OPEN, square);
}

void ProjectorCheck::Compare(const GrayImage& image, double noise, std::vector<Spot> spots) {
  double staying = 0;
  double by_chance = 0;
  std::vector<Spot> travelling;
  for (const Spot& before : reference_) {
    if (SpotNear(spots, before.x + 4 * kSlidePx, before.y) != nullptr) ++by_chance;
    const Spot* now = SpotNear(spots, before.x, before.y);
    if (now == nullptr) continue;
    ++staying;
    if (HasNewSurroundings(before, *now, image, noise)) travelling.push_back(*now);
  }
  const auto count = static_cast<double>(reference_.size());
  const double gone = count - staying;
  // Only those that have gone can be matched by chance, at the rate that a wrong place shows.
  const double chance = gone * by_chance / std::max(count - by_chance, 1.0);
  if (reference_.size() < kMinSpots || staying - chance < kStayingShare * count) {
    if (!reference_.empty() || spots.empty()) evidence_ = std::max(evidence_ - 1, -kMaxEvidence);
  } else if (static_cast<double>(travelling.size()) - chance >= kTravellingShare * count &&
             AreStrewn(travelling, image)) {
    evidence_ = std::clamp(evidence_ + 1, 1, kMaxEvidence);
    kept_share_ = staying / count;
  } else if (!HaveMultiplied(spots)) {
    return;
  }
  reference_ = std::move(spots);
}

void ProjectorCheck::Report(Estimate& estimate) {
  unmeasured_frames_ = half_side_ == 0 || IsMeasured(estimate.state)
                           ? 0
                           : std::min(unmeasured_frames_ + 1, kBareFrames);
  if (evidence_ >= kSureEvidence) {
    estimate.warnings.push_back(
        {WarningCode::kProjectorPattern,
         absl::StrFormat("%.0f%% of the bright dots keep their pixels while the scene moves: a "
                         "projector travels with the rig. They are wiped out; better, switch its "
                         "emitter off",
                         100 * kept_share_)});
  } else if (unmeasured_frames_ == kBareFrames) {
    estimate.warnings.push_back(
        {WarningCode::kProjectorPattern,
         absl::StrFormat("the images show little but dots that have not moved, %d on %d rows: if "
                         "a projector travels with the rig, switch its emitter off",
                         reference_.size(), kRows)});
  }
}

void ProjectorCheck::Persist(Archive& archive) {
  archive(reference_, evidence_, kept_share_, dotted_for_, half_side_, unmeasured_frames_);
  archive.Require(evidence_ >= -kMaxEvidence && evidence_ <= kMaxEvidence && dotted_for_ >= 0 &&
                  half_side_ >= 0 && half_side_ <= kMaxHalfSide &&
                  unmeasured_frames_ <= kBareFrames);
}

}  // namespace reckon
