#include "reckon/core/pipelines/stereo/two_step_locator.h"

#include <algorithm>

#include "reckon/core/base/time.h"
#include "reckon/core/pipelines/stereo/descriptor_tracker.h"
#include "reckon/core/solvers/absolute_pose.h"
#include "reckon/core/tracking/frame_locator.h"
#include "reckon/core/tracking/pose_selection.h"

namespace reckon {
namespace {

constexpr int kAmple = DescriptorTracker::kAmpleTracks;
constexpr double kSearchRadiusPx = 25;
// For when there is no motion to predict from, or the prediction failed.
constexpr double kWideSearchShareOfWidth = 0.15;
constexpr int kPosesForPrediction = 4;
// A descriptor's match lies on a corner of the coarse image, and a patch's on the pixel.
constexpr double kCornerThresholdPx = 5;
constexpr double kPatchThresholdPx = 3;
// A narrow search may have caught a wrong pose, unless it guides this share of the weight to their
// patches, which leaves no alternative a chance.
constexpr double kDecisiveShare = 0.7;
constexpr int kMinRoughInliers = 8;
// Beyond this many standard deviations from the prediction a pose needs more support, up to ten
// times.
constexpr double kSurprise = 3;
constexpr double kMinPlausibility = 0.1;

// It lives for one frame.
class TwoStepLocator {
 public:
  TwoStepLocator(Odometry& loop, StereoTracker& tracker, const StampedPose& guess,
                 StageClock& clock)
      : loop_(loop), tracker_(tracker), guess_(guess), clock_(clock) {}

  std::optional<Located> Locate(TrackCounts& counts) {
    const Rigid& guess = guess_.world_from_camera;
    const RoughPose near = ByDescriptors(kSearchRadiusPx);
    bool convinced = Try(near.pose);
    if (loop_.motion().size() < kPosesForPrediction ||
        !(near.is_clear || (convinced && support_ >= kDecisiveShare * found_.sought))) {
      convinced |= Try(ByDescriptors(kWideSearchShareOfWidth * loop_.camera().width()).pose);
    }
    convinced = convinced || Try(NearestPose()) || Try(ByPatches(guess)) ||
                Try(ByPatches(tracker_.GuessWidely(map(), loop_.random())));
    // Matches from one corner of the image give a rough pose that guides well only there.
    if (best_ && (!convinced || best_->inliers < 0.45 * tracker_.track_count())) {
      Try(best_->world_from_camera);
      if (convinced) Try(NearestPose());
    }
    if (best_ && !best_is_latest_) {
      // The same guide need not find the same matches again, so they are judged anew.
      found_ = tracker_.Find(map(), best_guide_);
      best_ = RefinePose(found_.matches, best_->world_from_camera, {.max_iterations = 0});
    }

    counts.matched = static_cast<int>(found_.matches.size());
    counts.inliers = best_ ? best_->inliers : 0;
    // A few inliers can be a moving object's, unless they are much of what was to be seen.
    if (counts.inliers < kAmple &&
        (counts.inliers < kMinRoughInliers || support_ < kMinSupportShare * found_.sought))
      return std::nullopt;
    return Located{std::move(found_), *std::move(best_)};
  }

 private:
  struct RoughPose {
    std::optional<Rigid> pose;
    // Whether enough of the descriptors agree with it.
    bool is_clear = false;
  };

  const LocalMap& map() const { return loop_.map(); }

  // The second step. Returns whether it convinces.
  bool Try(const std::optional<Rigid> rough) {
    clock_.Finished("matching");
    if (!rough) return false;
    found_ = tracker_.Find(map(), *rough);
    clock_.Finished("alignment");
    const std::optional<PoseFit> fit = RefinePose(found_.matches, *rough, {});
    clock_.Finished("pose");
    const double support = fit ? SupportOf(map(), found_, *fit) * Plausibility(*fit) : 0;
    best_is_latest_ = support > support_;
    if (!best_is_latest_) return false;
    support_ = support;
    best_ = fit;
    best_guide_ = *rough;
    return fit->inliers >= kAmple && support >= kConvincingShare * found_.sought;
  }

  // A rig does not change its speed in an instant, but a lorry that takes over its tracks seems to.
  double Plausibility(const PoseFit& fit) const {
    const MotionModel& motion = loop_.motion();
    if (motion.size() < kPosesForPrediction) return 1;
    const double variance = MotionModel::Uncertainty(
        SecondsBetween(motion.newest().timestamp_ns, guess_.timestamp_ns))(3, 3);
    const double surprise2 =
        (fit.world_from_camera.translation - guess_.world_from_camera.translation).squaredNorm() /
        (kSurprise * kSurprise * variance);
    return std::max(kMinPlausibility, std::min(1.0, 1 / surprise2));
  }

  // The pose that the matches suggest close to the guess, even if most of them prefer another.
  std::optional<Rigid> NearestPose() {
    const Rigid& guess = guess_.world_from_camera;
    const auto fit =
        RefinePose(tracker_.Search(map(), guess, kSearchRadiusPx / 3).matches, guess, {});
    if (!fit) return std::nullopt;
    return fit->world_from_camera;
  }

  // P3P in MLESAC, on the established matches.
  RoughPose Sample(const FoundLandmarks& found, const Rigid& guess, double threshold_px,
                   const PoseRefinementOptions& options) {
    const std::vector<LandmarkMatch> matches = Established(map(), found).matches;
    const auto result = EstimateAbsolutePose(
        matches, guess, threshold_px / loop_.camera().focal_length(), loop_.random());
    if (!result || result->score.inliers < kMinRoughInliers) return {};
    const auto fit = RefinePose(matches, result->model, options);
    return {fit ? fit->world_from_camera : result->model,
            result->score.inliers >= kAmple / 2 &&
                result->score.inliers >= kConvincingShare * static_cast<double>(matches.size())};
  }

  RoughPose ByDescriptors(double radius) {
    const Rigid& guess = guess_.world_from_camera;
    return Sample(tracker_.Search(map(), guess, radius), guess, kCornerThresholdPx,
                  {.max_iterations = 2});
  }

  std::optional<Rigid> ByPatches(const std::optional<Rigid>& guess) {
    if (!guess) return std::nullopt;
    return Sample(tracker_.SearchPatches(map(), *guess, kSearchRadiusPx), *guess, kPatchThresholdPx,
                  {})
        .pose.value_or(*guess);
  }

  Odometry& loop_;
  StereoTracker& tracker_;
  const StampedPose& guess_;
  StageClock& clock_;
  // Of the latest try.
  FoundLandmarks found_;
  std::optional<PoseFit> best_;
  Rigid best_guide_;
  double support_ = 0;
  bool best_is_latest_ = false;
};

}  // namespace

std::optional<Located> LocateInTwoSteps(Odometry& loop, StereoTracker& tracker,
                                        const StampedPose& guess, TrackCounts& counts,
                                        StageClock& clock) {
  return TwoStepLocator(loop, tracker, guess, clock).Locate(counts);
}

}  // namespace reckon
