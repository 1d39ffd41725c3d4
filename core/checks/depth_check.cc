#include "reckon/core/checks/depth_check.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "absl/strings/str_format.h"

namespace reckon {
namespace {

// Metres. Depth cameras are made for rooms: few work closer than this, and a view without anything
// near in it is rare.
constexpr double kUnlikelyNear = 0.35;
constexpr double kUnlikelyFar = 4.5;
constexpr double kUnlikelyFarForNearest = 3;
constexpr double kImpossiblyNear = 0.03;
constexpr double kImpossiblyFar = 150;
constexpr double kUnitMemoryFrames = 100;
// A first glance may be a close-up.
constexpr uint64_t kFramesToJudgeUnit = 10;

// Registration is looked at often until it can be judged, and seldom from then on.
constexpr uint64_t kEarlyFrames = 60;
constexpr uint64_t kEarlySpacing = 2;
constexpr uint64_t kLateSpacing = 20;
// Depth whose ranges fit the images to this share is where it belongs.
constexpr double kExactShare = 0.005;

// A prime, so that the samples do not line up in columns.
constexpr size_t kSampleStride = 61;

uint32_t DigestOf(const Image<float>& depth) {
  uint32_t digest = 1;
  for (size_t i = 0; i < depth.size(); i += kSampleStride)
    digest = digest * 16'777'619U + (std::bit_cast<uint32_t>(depth.pixels()[i]) >> 3U);
  return digest;
}

const char* AdviceOn(RangeResiduals::Fault fault) {
  switch (fault) {
    case RangeResiduals::Fault::kInverse:
      return "it grows as things come nearer, so it seems to be inverse depth or disparity";
    case RangeResiduals::Fault::kAlongRay:
      return "it seems to be the distance along each pixel's ray; send z, along the optical axis";
    case RangeResiduals::Fault::kFlickers:
      return "its scale flickers from map to map, as a network's may";
    default:
      return "check its calibration, and that it is this camera's";
  }
}

}  // namespace

void DepthCheck::LearnUnit(const Image<float>& depth) {
  std::vector<float> known;
  for (size_t i = 0; i < depth.size(); i += kSampleStride * (1 + depth.size() / 30'000)) {
    if (depth.pixels()[i] > 0) known.push_back(depth.pixels()[i]);
  }
  if (known.empty()) return;
  const double gain = 1 / std::min(static_cast<double>(++inspected_), kUnitMemoryFrames);
  const auto follow = [&](int64_t rank, double& mean) {
    std::ranges::nth_element(known, known.begin() + rank);
    mean += gain * (std::log(known[rank]) - mean);
  };
  follow(std::ssize(known) / 2, log_median_);
  follow(std::ssize(known) / 20, log_nearest_);
}

void DepthCheck::Inspect(const GrayImage& image, const Image<float>& depth, bool is_blind) {
  const uint32_t digest = DigestOf(depth);
  is_repeated_ = std::exchange(digest_, digest) == digest;
  if (is_repeated_) return;
  is_frozen_ = false;
  const bool is_due = inspected_ % (inspected_ < kEarlyFrames ? kEarlySpacing : kLateSpacing) == 0;
  LearnUnit(depth);
  if (!is_due || is_blind) return;
  registration_.Add(image, depth);
  misfit_ = registration_.Misfit();
}

void DepthCheck::Compare(const StampedPose& pose, const DepthMotion* motion) {
  lag_.Add(pose, is_repeated_ ? nullptr : motion);
  if (is_repeated_ && motion != nullptr &&
      motion->DistanceTo(motion->keyframe.world_from_camera.Inverse() * pose.world_from_camera) > 1)
    is_frozen_ = true;
}

// The joints of tiles beside an outline also pass for it, so the ranges must misfit too.
bool DepthCheck::is_unregistered() const { return misfit_ && residuals_.share() > kExactShare; }

// All ranges share a distortion, so their number must not outweigh the images.
double DepthCheck::distrust() const {
  if (distortion() > 0) return 20;
  return is_unregistered() || lag_.seconds() ? 5 : 1;
}

bool DepthCheck::allows_metres() const {
  return usual_depth() > kImpossiblyNear && usual_depth() < kImpossiblyFar;
}

void DepthCheck::Report(std::vector<Warning>& warnings) const {
  const bool is_unlikely =
      usual_depth() < kUnlikelyNear ||
      (usual_depth() > kUnlikelyFar && std::exp(log_nearest_) > kUnlikelyFarForNearest);
  if (inspected_ > 0 && (!allows_metres() || (is_unlikely && inspected_ >= kFramesToJudgeUnit))) {
    warnings.push_back(
        {WarningCode::kDepthUnit,
         absl::StrFormat("the scene is about %.3g m away. If that is wrong, so is the "
                         "depth's unit, and every length by the same factor: most "
                         "sensors count 1000 to a metre, and TUM's files 5000",
                         usual_depth())});
  }
  if (is_unregistered()) {
    warnings.push_back(
        {WarningCode::kDepthNotRegistered,
         absl::StrFormat(
             "the depth's edges meet the image's once they are zoomed by %.2f and moved "
             "%s by %.1f%% of the width: send depth that is aligned to this camera",
             misfit_->zoom, misfit_->is_vertical ? "down" : "right", 100 * misfit_->shift)});
  }
  if (residuals_.fault() != RangeResiduals::Fault::kNone && !is_unregistered() && !lag_.seconds()) {
    warnings.push_back(
        {WarningCode::kDepthInconsistent,
         absl::StrFormat("the depth differs by %.0f%% from what the images' parallax shows: %s",
                         100 * residuals_.share(), AdviceOn(residuals_.fault()))});
  }
  if (is_frozen_) {
    warnings.push_back({WarningCode::kDepthStale,
                        "the depth map is the last one again though the camera has moved, so it "
                        "is not used"});
  } else if (const std::optional<double> lag = lag_.seconds()) {
    warnings.push_back(
        {WarningCode::kDepthStale,
         absl::StrFormat(
             "the depth is about %.0f ms older than its image: pair them by their times",
             1000 * *lag)});
  }
}

}  // namespace reckon
