#include "reckon/core/checks/rig_check.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "reckon/core/base/archive.h"
#include "reckon/core/base/median.h"
#include "reckon/core/mapping/rig_turn.h"

namespace reckon {
namespace {

constexpr double kLongestBaselineM = 2;
constexpr double kMaxMisfitPx = 1.5;
constexpr double kClearDisparityPx = 2;
// One image sent twice has this share of its matches at their own pixel, and the rest are wrong:
// under the second share show a depth. Once found, it takes twice that to clear.
constexpr double kSameShare = 0.5;
constexpr double kDepthShare = 0.08;
constexpr int kMinMatches = 20;
// Chance alone matches nearly this share.
constexpr double kMinFoundShare = 0.15;
constexpr int kMinSoughtForBlame = 50;
constexpr int kJudgedInspections = 3;
// Frames between inspections: on suspicion, and while a fault holds.
constexpr int kSoon = 2;
constexpr int kOften = 4;
// A cause explains a misfit if it leaves less than this share of it.
constexpr double kExplained = 0.5;
// A delay has one unknown and a turn three, so the delay wins unless it leaves this much more.
constexpr double kDelayAllowance = 1.5;

// The matches whose two pixels differ by more than their noise. That shows in the direction in
// which they scatter less, since the baseline's may hold disparity.
std::vector<StereoPair> Moved(std::vector<StereoPair> pairs) {
  std::vector<double> across;
  std::vector<double> down;
  for (const StereoPair& pair : pairs) {
    across.push_back(std::abs(pair.first.x() - pair.second.x()));
    down.push_back(std::abs(pair.first.y() - pair.second.y()));
  }
  const double limit_px =
      std::clamp(5 * std::min(RoughMedian(across), RoughMedian(down)), 0.5, 2.5);
  std::erase_if(
      pairs, [&](const StereoPair& pair) { return (pair.first - pair.second).norm() < limit_px; });
  return pairs;
}

// The views' misfits in pixels, under the rig that `rig_of` gives for each.
template <typename RigOf>
Eigen::Array3d MisfitsPx(const Rig& rig, const std::vector<RigView>& views, const RigOf& rig_of) {
  Eigen::Array3d misfits;
  for (int i = 0; i < kJudgedInspections; ++i)
    misfits[i] = MisfitOf(views[i], rig_of(views[i])).total();
  return misfits * rig.cameras[1].focal_length();
}

struct Delay {
  double seconds = 0;
  double misfit_px = 0;
};

Delay BestDelay(const Rig& rig, const std::vector<RigView>& views, const Rigid& cam2_from_cam1) {
  const double seconds = FitDelay(views, cam2_from_cam1);
  return {seconds, MisfitsPx(rig, views, [&](const RigView& view) {
                     return WithSecondDelayed(cam2_from_cam1, view.velocity, seconds);
                   }).mean()};
}

}  // namespace

void RigCheck::NextFrame() { frames_ = std::min(frames_ + 1, kSeldom); }

bool RigCheck::WantsInspection() const {
  if (has_fault() || empty_inspections_ >= kJudgedInspections) return frames_ >= kOften;
  return frames_ >= (is_at_ease() ? kSeldom : kSoon);
}

std::optional<Vector3> RigCheck::Inspect(const Rig& rig, const StereoPairs& pairs,
                                         const std::optional<Vector6>& velocity) {
  frames_ = 0;
  found_ = static_cast<int>(pairs.found.size());
  sought_ = pairs.sought;
  const bool is_empty = found_ < kMinFoundShare * sought_;
  empty_inspections_ = is_empty && sought_ >= kMinSoughtForBlame
                           ? std::min(empty_inspections_ + 1, kJudgedInspections)
                           : 0;
  if (is_empty || found_ < kMinMatches || FindsHopelessFault(rig, pairs.found)) return std::nullopt;

  RigView view = RigView::Of(rig, pairs.found);
  view.velocity = velocity;
  const double misfit_px =
      MisfitOf(view, rig.cam2_from_cam1).total() * rig.cameras[1].focal_length();
  if (!suspects() && misfit_px < kMaxMisfitPx) return std::nullopt;
  if (views_.size() == kJudgedInspections) views_.erase(views_.begin());
  views_.push_back(std::move(view));
  return views_.size() == kJudgedInspections ? Judge(rig) : std::nullopt;
}

// These show in a single inspection, and end with one.
bool RigCheck::FindsHopelessFault(const Rig& rig, const std::vector<StereoPair>& pairs) {
  std::vector<StereoPair> exchanged = pairs;
  for (StereoPair& pair : exchanged) std::swap(pair.first, pair.second);
  const RigView other_way = RigView::Of(rig, exchanged);
  const double pixel = 1 / rig.cameras[1].focal_length();
  const auto in_front = [&](const RigView& view) {
    return CountInFront(view, rig.cam2_from_cam1, kMaxMisfitPx * pixel, kClearDisparityPx * pixel);
  };
  const std::vector<StereoPair> moved = Moved(pairs);
  const auto count = static_cast<double>(pairs.size());
  const double unmoved = 1 - static_cast<double>(moved.size()) / count;
  const RigView moved_view = RigView::Of(rig, moved);
  const double with_depth = (1 - unmoved) * in_front(moved_view) /
                            std::max(1.0, static_cast<double>(moved_view.rays.size()));
  if (unmoved >= kSameShare && with_depth < (fault_ == Fault::kSameImage ? 2 : 1) * kDepthShare) {
    Conclude(Fault::kSameImage, unmoved);
  } else if (fault_ != Fault::kOutOfSync &&
             MisfitOf(other_way, rig.cam2_from_cam1).rows < kMaxMisfitPx * pixel &&
             in_front(other_way) >
                 4 * in_front(RigView::Of(rig, pairs)) + std::ssize(other_way.rays) / 4) {
    Conclude(Fault::kSwapped, 0);
  } else if (is_hopeless()) {
    Conclude(Fault::kNone, 0);
  }
  return is_hopeless();
}

std::optional<Vector3> RigCheck::Judge(const Rig& rig) {
  const Rigid& present = rig.cam2_from_cam1;
  const Eigen::Array3d misfits = MisfitsPx(rig, views_, [&](const RigView&) { return present; });
  if (misfits.maxCoeff() < kMaxMisfitPx) {
    // A rig at rest hides a delay. It is over only if it would have shown.
    const Eigen::Array3d if_delayed = MisfitsPx(rig, views_, [&](const RigView& view) {
      return WithSecondDelayed(present, view.velocity, value_);
    });
    if (fault_ != Fault::kOutOfSync || !views_.back().velocity ||
        kExplained * if_delayed.mean() > misfits.mean()) {
      Conclude(Fault::kNone, 0);
    }
    return std::nullopt;
  }

  const Vector3 turn = FitTurn(views_, present);
  const Eigen::Array3d if_turned =
      MisfitsPx(rig, views_, [&](const RigView&) { return WithSecondTurned(present, turn); });
  const Delay as_now = BestDelay(rig, views_, present);
  const Delay as_before = last_turn_.isZero(0)
                              ? as_now
                              : BestDelay(rig, views_, WithSecondTurned(present, -last_turn_));
  const bool takes_back = as_before.misfit_px < as_now.misfit_px;
  const Delay& delay = takes_back ? as_before : as_now;
  // A turn that has simply come undone needs no delay to explain it.
  const bool needs_delay =
      !takes_back ||
      kExplained * MisfitsPx(rig, views_,
                             [&](const RigView&) { return WithSecondTurned(present, -last_turn_); })
                       .mean() >
          delay.misfit_px;
  if (needs_delay && delay.misfit_px < kExplained * misfits.mean() &&
      delay.misfit_px < kDelayAllowance * if_turned.mean()) {
    fault_ = Fault::kOutOfSync;
    value_ = delay.seconds;
    if (!takes_back) return std::nullopt;
    return -std::exchange(last_turn_, Vector3::Zero());
  }
  if ((if_turned < (kExplained * misfits).min(kMaxMisfitPx)).all() && fault_ != Fault::kOutOfSync) {
    Conclude(Fault::kNone, 0);
    return last_turn_ = turn;
  }
  const double rows_px = MisfitOf(views_.back(), present).rows * rig.cameras[1].focal_length();
  // A delay that no longer explains anything gives way, but only to a misfit that has lasted.
  const bool outlived = views_.back().velocity && misfits.minCoeff() >= kMaxMisfitPx &&
                        if_turned.maxCoeff() < kExplained * kExplained * delay.misfit_px;
  if (rows_px >= kMaxMisfitPx && (fault_ != Fault::kOutOfSync || outlived)) {
    fault_ = Fault::kMisaligned;
    value_ = rows_px;
  }
  return std::nullopt;
}

void RigCheck::Conclude(Fault fault, double value) {
  fault_ = fault;
  value_ = value;
  views_.clear();
}

void RigCheck::Report(const Rig& rig, std::vector<Warning>& warnings) const {
  if (fault_ == Fault::kSameImage) {
    warnings.push_back(
        {WarningCode::kSameImage,
         absl::StrFormat("%.0f%% of matched points have no disparity: both cameras give the same "
                         "image, or the scene is too far for the baseline",
                         100 * value_)});
  } else if (fault_ == Fault::kSwapped) {
    warnings.push_back({WarningCode::kCamerasSwapped,
                        "matched points lie behind the rig: left and right are swapped, or "
                        "cam2_from_cam1 is inverted"});
  } else if (fault_ == Fault::kOutOfSync) {
    warnings.push_back(
        {WarningCode::kCamerasOutOfSync,
         absl::StrFormat("the cameras are out of sync: the second's images are taken about %.0f ms "
                         "%s the first's",
                         1000 * std::abs(value_), value_ > 0 ? "after" : "before")});
  } else if (fault_ == Fault::kMisaligned) {
    warnings.push_back(
        {WarningCode::kRigMisaligned,
         absl::StrFormat("matched points miss their rows by a median of %.1f px: the calibration "
                         "does not fit these images, or the cameras are out of sync",
                         value_)});
  }
  if (empty_inspections_ == kJudgedInspections) {
    warnings.push_back(
        {WarningCode::kCameraDead,
         absl::StrCat("the second camera shows ", found_, " of ", sought_,
                      " points that the first does: one is dead, covered or turned away")});
  }
  if (const double baseline = rig.cam2_from_cam1.translation.norm(); baseline > kLongestBaselineM) {
    warnings.push_back(
        {WarningCode::kBaselineUnit,
         absl::StrCat("the baseline is ", baseline,
                      " m: is it in millimetres, or in squares of the calibration board?")});
  }
}

void RigCheck::Persist(Archive& archive) {
  archive(frames_, fault_, value_, views_, last_turn_, empty_inspections_, found_, sought_);
  archive.Require(frames_ <= kSeldom && views_.size() <= kJudgedInspections &&
                  empty_inspections_ <= kJudgedInspections);
}

}  // namespace reckon
