#include "reckon/core/pipelines/stereo/stereo_pipeline.h"

#include "reckon/core/base/field_error.h"
#include "reckon/core/base/time.h"
#include "reckon/core/geometry/persist.h"
#include "reckon/core/odometry/tracker_slot.h"
#include "reckon/core/pipelines/odometry_pipeline.h"
#include "reckon/core/pipelines/stereo/descriptor_tracker.h"
#include "reckon/core/pipelines/stereo/rig_monitor.h"
#include "reckon/core/pipelines/stereo/two_step_locator.h"
#include "reckon/core/tracking/feature_tracker.h"

namespace reckon {
namespace {

// The second camera gives the depths, so keyframes can be far apart.
constexpr double kKeyframeParallax = 0.05;
// With fewer inliers, a doubtful second camera is better than none.
constexpr int kStarvedInliers = 3 * DescriptorTracker::kAmpleTracks;

class StereoRecipe final : public Recipe {
 public:
  StereoRecipe(Odometry& loop, const StereoOptions& options)
      : Recipe(loop), options_(options), rig_(loop.rig()) {}

 private:
  bool has_ranges() const override { return true; }
  Tracker& tracker() override { return *tracker_; }
  LocalMap& map() const { return loop().window().map(); }

  void Retouch(Frame& frame, std::span<const ImageQuality> quality) override {
    rig_.WipeDots(frame, quality);
  }

  void Load(Frame frame, std::span<const ImageQuality> quality, StageClock& /*clock*/) override {
    rig_.Watch(frame, quality);
    tracker_.Load(std::move(frame), quality);
  }

  std::optional<Located> Locate(const Prediction& prediction, TrackCounts& counts,
                                StageClock& clock) override {
    if (loop().is_blind() || rig_.first_is_dead()) return std::nullopt;
    std::optional<Located> located =
        LocateInTwoSteps(loop(), *tracker_, prediction.pose, counts, clock);
    if (!located) return located;
    const StampedPose& last = loop().motion().newest();
    const Vector6 velocity = located->fit.world_from_camera.Minus(last.world_from_camera) /
                             SecondsBetween(last.timestamp_ns, prediction.pose.timestamp_ns);
    rig_.Check(*tracker_, map(), RigMonitor::Progress{*located, velocity},
               loop().WantsKeyframe(*located));
    // Wrong depths also pass some of a shift off as a turn.
    located->scale_sigma = located->slip_sigma = rig_.ScaleSigma(located->MeanInverseDistance());
    return located;
  }

  bool CanMap() override {
    if (loop().is_blind()) return false;
    rig_.Check(*tracker_, map(), std::nullopt, true);
    return !rig_.first_is_dead() && rig_.AllowsSecond(true);
  }

  void BeginMap() override {
    uses_second_ = true;
    rig_.StartedMap();
  }

  void Report(Estimate& estimate, StageClock& /*clock*/) override { rig_.Report(estimate); }

  void AddFactors(const Located& located, const PoseFit& /*kept*/) override {
    uses_second_ = rig_.AllowsSecond(located.fit.inliers < kStarvedInliers);
    if (!uses_second_) return;
    for (const auto& [id, sighting] : tracker_->SightInSecond(map()))
      loop().window().Observe(id, sighting, Sensor::kSecondCamera);
  }

  int StartLandmarks() override {
    if (!uses_second_) return 0;
    const std::vector<SightedFeature> features = tracker_->StartTracks();
    for (const SightedFeature& feature : features) {
      loop().window().StartLandmark(feature.id, feature.sighting, loop().inverse_depth());
      loop().window().Observe(feature.id, *feature.second, Sensor::kSecondCamera);
    }
    return static_cast<int>(features.size());
  }

  void Calibrate() override {
    rig_.Refine(map(), uses_second_, [this](double factor) { loop().Rescale(factor); });
  }

  void Forget() override { tracker_.Clear(); }
  void Persist(Archive& archive) override { archive(rig_, tracker_); }

  const StereoOptions options_;
  RigMonitor rig_;
  TrackerSlot<StereoTracker> tracker_{[this](InputKind kind) -> std::unique_ptr<StereoTracker> {
    if (kind == InputKind::kFeatures)
      return std::make_unique<FeatureTracker>(rig_.rig(), loop().masks(),
                                              options_.target_tracks / 2);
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
                                       .keyframe_parallax = kKeyframeParallax,
                                       .max_coast_s = options.max_coast_s,
                                       .min_tracks = options.min_tracks},
                                      options);
}

}  // namespace reckon
