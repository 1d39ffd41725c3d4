#include "reckon/core/pipelines/stereo/stereo_pipeline.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/base/time.h"
#include "reckon/core/pipelines/common/pipeline_base.h"
#include "reckon/core/pipelines/common/stage_clock.h"
#include "reckon/core/pipelines/stereo/feature_front_end.h"
#include "reckon/core/pipelines/stereo/image_front_end.h"
#include "reckon/core/solvers/absolute_pose.h"

namespace reckon {
namespace {

constexpr double kSearchRadiusPx = 25;
// For when there is no motion to predict from, or the prediction failed.
constexpr double kWideSearchShareOfWidth = 0.15;
constexpr int kPosesForPrediction = 4;
constexpr double kInlierThresholdPx = 3;
// A narrow search that explains less than this share of its matches may have caught a wrong pose.
constexpr double kConvincingShare = 0.4;
constexpr int kMinRoughInliers = 8;

// A frame becomes a keyframe when it has lost this share of the last keyframe's points, or when its
// translation from there has moved the average point by this angle.
constexpr double kKeyframeLoss = 0.3;
constexpr double kKeyframeParallax = 0.07;

class StereoPipeline final : public PipelineBase {
 public:
  explicit StereoPipeline(PipelineConfig config)
      : PipelineBase(config.kind, std::move(config.rig)),
        options_(config.options.stereo),
        random_{config.options.seed} {
    for (const GrayImage& mask : config.masks) masks_.emplace_back(mask, AffinePatch::kMargin);
  }

 private:
  bool Accepts(InputKind kind) const override { return kind != InputKind::kFlow; }

  Matrix6 Measure(Frame frame, Estimate& estimate) override {
    StageClock clock(estimate.stages);
    estimate.metric_scale = true;
    const bool wants_landmarks = frame.outputs.landmarks;
    if (!front_end_) front_end_ = MakeFrontEnd(InputKindOf(frame));
    front_end_->Load(std::move(frame));
    clock.Finished("features");

    const Rigid guess =
        motion_.size() > 0 ? motion_.Predict(estimate.timestamp_ns) : trajectory().last_pose();
    FoundLandmarks found;
    std::optional<PoseFit> fit = FindPose(guess, found, clock);
    estimate.tracks.matched = static_cast<int>(found.matches.size());
    estimate.tracks.inliers = fit ? fit->inliers : 0;
    Matrix6 covariance;
    if (fit && fit->inliers >= options_.min_tracks) {
      Accept(found, *fit, wants_landmarks, estimate);
      covariance = fit->covariance;
    } else {
      covariance = Recover(guess, estimate);
      clock.Finished("initialization");
    }
    estimate.tracks.total = front_end_->track_count();
    return covariance;
  }

  std::unique_ptr<StereoFrontEnd> MakeFrontEnd(InputKind kind) const {
    if (kind == InputKind::kFeatures) return MakeFeatureFrontEnd(rig(), options_, masks_);
    return std::make_unique<ImageFrontEnd>(rig(), options_, masks_);
  }

  // The two-step matching: a rough pose from descriptors alone then guides the exact matches.
  std::optional<PoseFit> FindPose(const Rigid& guess, FoundLandmarks& found, StageClock& clock) {
    if (map_.empty()) return std::nullopt;
    const std::optional<Rigid> rough = FindRoughPose(guess);
    clock.Finished("matching");
    if (!rough) return std::nullopt;
    found = front_end_->Guide(map_, *rough);
    clock.Finished("alignment");
    std::optional<PoseFit> fit = RefinePose(found.matches, *rough, {});
    clock.Finished("pose");
    return fit;
  }

  std::optional<Rigid> FindRoughPose(const Rigid& guess) {
    const double threshold = kInlierThresholdPx / camera().focal_length();
    std::optional<RobustResult<Rigid>> best;
    std::vector<LandmarkMatch> best_matches;
    for (const double radius : {kSearchRadiusPx, kWideSearchShareOfWidth * camera().width()}) {
      FoundLandmarks found = front_end_->Search(map_, guess, radius);
      const auto result = EstimateAbsolutePose(found.matches, guess, threshold, random_);
      if (!result || (best && best->score.inliers >= result->score.inliers)) continue;
      best = result;
      best_matches = std::move(found.matches);
      if (motion_.size() >= kPosesForPrediction && best->score.inliers >= options_.min_tracks &&
          best->score.inliers >= kConvincingShare * static_cast<double>(best_matches.size())) {
        break;
      }
    }
    if (!best || best->score.inliers < kMinRoughInliers) return std::nullopt;
    const auto fit = RefinePose(best_matches, best->model, {.max_iterations = 2});
    return fit ? fit->world_from_camera : best->model;
  }

  void Accept(const FoundLandmarks& found, const PoseFit& fit, bool wants_landmarks,
              Estimate& estimate) {
    estimate.state = TrackingState::kTracking;
    estimate.world_from_camera = fit.world_from_camera;
    front_end_->Confirm(map_, found, fit);
    motion_.Add({estimate.timestamp_ns, fit.world_from_camera});
    measured_ns_ = estimate.timestamp_ns;

    double inverse_distances = 0;
    for (size_t i = 0; i < found.matches.size(); ++i) {
      if (!fit.is_inlier[i]) continue;
      const Landmark& landmark = found.matches[i].landmark;
      inverse_distances +=
          landmark.inverse_distance / landmark.SeenFrom(fit.world_from_camera).norm();
      if (wants_landmarks)
        estimate.landmarks.push_back(Report(found.ids[i], found.pixels[i], landmark));
    }
    const double moved =
        (fit.world_from_camera.translation - map_.keyframes().back().world_from_camera.translation)
            .norm();
    keyframe_due_ = fit.inliers < (1 - kKeyframeLoss) * keyframe_points_ ||
                    fit.inliers < 1.5 * options_.min_tracks ||
                    moved * inverse_distances / fit.inliers > kKeyframeParallax;
  }

  // With no measured pose: coasts on the prediction, and starts a new map there if the frame
  // allows.
  Matrix6 Recover(Rigid guess, Estimate& estimate) {
    const double unmeasured_s =
        measured_ns_ ? SecondsBetween(*measured_ns_, estimate.timestamp_ns) : 0;
    const bool coasts = measured_ns_ && unmeasured_s <= options_.max_coast_s;
    if (!coasts) {
      guess = trajectory().last_pose();
      motion_.Clear();
    }
    estimate.state = coasts ? TrackingState::kCoasting : TrackingState::kLost;
    estimate.world_from_camera = guess;

    LocalMap fresh;
    fresh.AddKeyframe({estimate.timestamp_ns, guess});
    const int points = front_end_->StartMap(fresh, options_.min_tracks);
    if (points >= options_.min_tracks) {
      map_ = std::move(fresh);
      keyframe_points_ = points;
      motion_.Add({estimate.timestamp_ns, guess});
      if (trajectory().at_start() && !measured_ns_) {
        // The first pose is where it is by definition.
        estimate.state = TrackingState::kTracking;
        estimate.tracks.matched = estimate.tracks.inliers = points;
        measured_ns_ = estimate.timestamp_ns;
        return Matrix6::Zero();
      }
      trajectory().Break();
    }
    estimate.warnings.push_back(
        {WarningCode::kFewTracks,
         absl::StrCat(estimate.tracks.inliers, " tracks agree and ", points,
                      " points match between the cameras; a pose needs ", options_.min_tracks)});
    return MotionModel::Uncertainty(coasts ? unmeasured_s : 0);
  }

  void RefineLast() override {
    if (!std::exchange(keyframe_due_, false)) return;
    map_.AddKeyframe(motion_.newest());
    keyframe_points_ = front_end_->FillKeyframe(map_);
    map_.Refine(options_.window_keyframes, 1);
    map_.Prune(options_.window_keyframes);
    motion_.CorrectNewest(map_.keyframes().back().world_from_camera);
  }

  void Forget() override {
    front_end_.reset();
    map_.Clear();
    motion_.Clear();
    measured_ns_.reset();
    keyframe_due_ = false;
  }

  const StereoOptions options_;
  std::vector<Mask> masks_;

  Random random_;
  std::unique_ptr<StereoFrontEnd> front_end_;
  LocalMap map_;
  MotionModel motion_;
  std::optional<int64_t> measured_ns_;
  int keyframe_points_ = 0;
  bool keyframe_due_ = false;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Pipeline>> CreateStereoPipeline(PipelineConfig config) {
  if (config.rig.cameras.size() != 2) return FieldError("rig.cameras", "stereo needs two cameras");
  RECKON_RETURN_IF_ERROR(WithinField("options.stereo", config.options.stereo.Check()));
  return std::make_unique<StereoPipeline>(std::move(config));
}

}  // namespace reckon
