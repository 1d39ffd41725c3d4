#include "reckon/core/pipelines/stereo/stereo_pipeline.h"

#include "reckon/core/base/field_error.h"
#include "reckon/core/base/time.h"
#include "reckon/core/geometry/persist.h"
#include "reckon/core/odometry/rig_recipe.h"
#include "reckon/core/odometry/tracker_slot.h"
#include "reckon/core/pipelines/odometry_pipeline.h"
#include "reckon/core/pipelines/stereo/descriptor_tracker.h"
#include "reckon/core/pipelines/stereo/rig_monitor.h"
#include "reckon/core/pipelines/stereo/two_step_locator.h"
#include "reckon/core/tracking/feature_tracker.h"

namespace reckon {
namespace {

// The second camera gives the depths, so keyframes can be far apart; the more so while tracks
// abound and the rig is sound.
constexpr double kKeyframeParallax = 0.05;
constexpr double kAmpleKeyframeParallax = 0.15;
constexpr int kAmpleInliers = 150;
// With fewer inliers, a suspect second camera is better than none.
constexpr int kStarvedInliers = 3 * DescriptorTracker::kAmpleTracks;

// While one camera is dead, the other's tracks have no depth at their start. They need the search
// and the hypotheses of a RigRecipe, which takes over until it has measured both cameras again.
class StereoRecipe final : public Recipe {
 public:
  StereoRecipe(Odometry& loop, const StereoOptions& options)
      : Recipe(loop),
        options_(options),
        rig_(loop.rig()),
        survivor_(loop, rig_.rig(), options.target_tracks) {}

 private:
  bool has_ranges() const override { return !is_single_ || survivor_.has_ranges(); }
  Tracker& tracker() override { return is_single_ ? survivor_.tracker() : *tracker_; }
  LocalMap& map() const { return loop().window().map(); }

  void Retouch(Frame& frame, std::span<const ImageQuality> quality) override {
    if (!quality[0].blank) rig_.WipeDots(frame, quality);
  }

  void Load(Frame frame, std::span<const ImageQuality> quality, StageClock& clock) override {
    rig_.Watch(frame, quality);
    const std::vector<ImageQuality> living = rig_.watch().WithoutTheDead(frame, quality);
    // Whichever may take over in this frame starts from nothing, as it does after a restore.
    if (is_single_) {
      tracker_.Clear();
    } else {
      survivor_.Forget();
    }
    if (is_single_ || !rig_.has_both_cameras()) survivor_.Load(frame, living, clock);
    if (!is_single_ || rig_.has_both_cameras()) tracker_.Load(std::move(frame), living);
  }

  std::optional<Located> Locate(const Prediction& prediction, TrackCounts& counts,
                                StageClock& clock) override {
    if (is_single_) return survivor_.Locate(prediction, counts, clock);
    if (loop().is_blind() || (rig_.watch().is_dead(0) && rig_.watch().is_dead(1)))
      return std::nullopt;
    std::optional<Located> located =
        LocateInTwoSteps(loop(), *tracker_, prediction.pose, counts, clock);
    if (!located) return located;
    const StampedPose& last = loop().motion().newest();
    const Vector6 velocity = located->fit.world_from_camera.Minus(last.world_from_camera) /
                             SecondsBetween(last.timestamp_ns, prediction.pose.timestamp_ns);
    rig_.Check(*tracker_, map(), RigMonitor::Progress{*located, velocity},
               loop().WantsKeyframe(*located));
    rig_.AddUncertainty(*located);
    return located;
  }

  bool has_lost_camera() const { return rig_.watch().stays_dead(0) || rig_.watch().stays_dead(1); }

  bool CanMap() override {
    if (loop().is_blind()) return false;
    if (!rig_.has_both_cameras()) return has_lost_camera();
    rig_.Check(*tracker_, map(), std::nullopt, true);
    return rig_.AllowsSecond(true);
  }

  void BeginMap() override {
    const Rigid pose = map().keyframes().back().world_from_camera;
    if (rig_.has_both_cameras()) return UseBothCameras(pose);
    if (!std::exchange(is_single_, true)) survivor_.tracker().Restart(pose);
    survivor_.BeginMap();
  }

  void UseBothCameras(const Rigid& pose) {
    if (std::exchange(is_single_, false)) tracker_->Restart(pose);
    uses_second_ = true;
    rig_.StartedMap();
  }

  void Report(Estimate& estimate, StageClock& clock) override {
    rig_.Report(estimate);
    if (is_single_) survivor_.Report(estimate, clock);
  }

  PoseFit Confirm(const Located& located) override {
    return is_single_ ? survivor_.Confirm(located) : Recipe::Confirm(located);
  }

  double KeyframeParallax(const Located& located) const override {
    return !is_single_ && rig_.is_metric() && located.fit.inliers >= kAmpleInliers
               ? kAmpleKeyframeParallax
               : kKeyframeParallax;
  }

  bool NeedsKeyframe() const override {
    return is_single_ && (survivor_.NeedsKeyframe() || CanUseBothAgain());
  }

  bool CanUseBothAgain() const { return survivor_.has_ranges() && rig_.has_both_cameras(); }

  void AddFactors(const Located& located, const PoseFit& kept) override {
    const bool is_starved = located.fit.inliers < kStarvedInliers;
    if (is_single_) {
      const bool hands_back = CanUseBothAgain();
      survivor_.AddFactors(located, kept);
      if (hands_back) UseBothCameras(located.fit.world_from_camera);
    } else if (has_lost_camera() || (is_starved && !rig_.has_both_cameras())) {
      is_single_ = true;
      survivor_.TakeOver(located, kept, rig_.is_metric());
    } else {
      uses_second_ = rig_.AllowsSecond(is_starved);
      if (!uses_second_) return;
      for (const auto& [id, sighting] : tracker_->SightInSecond(map()))
        loop().window().Observe(id, sighting, Sensor::kSecondCamera);
    }
  }

  int StartLandmarks() override {
    if (is_single_) return survivor_.StartLandmarks();
    if (!uses_second_) return 0;
    tracker_->StartIdsAt(map().unused_id());
    const std::vector<SightedFeature> features = tracker_->StartTracks();
    for (const SightedFeature& feature : features) {
      loop().window().StartLandmark(feature.id, feature.sighting, loop().inverse_depth());
      loop().window().Observe(feature.id, *feature.second, Sensor::kSecondCamera);
    }
    return static_cast<int>(features.size());
  }

  void Calibrate() override {
    if (is_single_) return survivor_.Calibrate();
    rig_.Refine(map(), uses_second_, [this](double factor) { loop().Rescale(factor); });
  }

  void Forget() override {
    tracker_.Clear();
    survivor_.Forget();
    is_single_ = false;
  }

  void Persist(Archive& archive) override {
    archive(rig_, is_single_);
    if (is_single_) return archive(survivor_);
    archive(tracker_);
  }

  const StereoOptions options_;
  RigMonitor rig_;
  RigRecipe survivor_;
  // Whether that is in charge.
  bool is_single_ = false;
  TrackerSlot<StereoTracker> tracker_{[this](InputKind kind) -> std::unique_ptr<StereoTracker> {
    if (kind == InputKind::kFeatures)
      return std::make_unique<FeatureTracker>(rig_.rig(), loop().masks(),
                                              options_.target_tracks / 2,
                                              FeatureTracker::Starts::kPairsOnly);
    return std::make_unique<DescriptorTracker>(rig_.rig(), options_, loop().masks());
  }};
  // For the keyframe at hand.
  bool uses_second_ = true;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Pipeline>> CreateStereoPipeline(const PipelineConfig& config) {
  const StereoOptions& options = config.options.stereo;
  RECKON_RETURN_IF_ERROR(WithinField("options.stereo", options.Check()));
  return MakePipelineOf<StereoRecipe>(config,
                                      {.window = {options.window_keyframes},
                                       .max_coast_s = options.max_coast_s,
                                       .min_tracks = options.min_tracks},
                                      options);
}

}  // namespace reckon
