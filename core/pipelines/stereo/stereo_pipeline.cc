#include "reckon/core/pipelines/stereo/stereo_pipeline.h"

#include <algorithm>

#include "reckon/core/base/field_error.h"
#include "reckon/core/base/time.h"
#include "reckon/core/inertial/inertial_fusion.h"
#include "reckon/core/inertial/persist.h"
#include "reckon/core/mapping/map_patience.h"
#include "reckon/core/pipelines/front_end_slot.h"
#include "reckon/core/pipelines/pipeline_base.h"
#include "reckon/core/pipelines/stage_clock.h"
#include "reckon/core/pipelines/stereo/image_front_end.h"
#include "reckon/core/pipelines/stereo/rig_keeper.h"
#include "reckon/core/solvers/absolute_pose.h"
#include "reckon/core/tracking/pose_vote.h"
#include "reckon/core/tracking/stereo_feature_front_end.h"

namespace reckon {
namespace {

constexpr double kSearchRadiusPx = 25;
// For when there is no motion to predict from, or the prediction failed.
constexpr double kWideSearchShareOfWidth = 0.15;
constexpr int kPosesForPrediction = 4;
// A descriptor's match lies on a corner of the coarse image, and a patch's on the pixel.
constexpr double kCornerThresholdPx = 5;
constexpr double kPatchThresholdPx = 3;
// A narrow search that explains less than this share of its matches may have caught a wrong pose.
constexpr double kConvincingShare = 0.4;
// Unless it then guides this share of the votes to their patches, which leaves no rival a chance.
constexpr double kDecisiveShare = 0.7;
constexpr int kMinRoughInliers = 8;
// A pose that finds fewer of the tracks than this share gets a second look.
constexpr double kUsualShare = 0.45;
// Beyond this many standard deviations from the prediction a pose needs more support, up to ten
// times.
constexpr double kSurprise = 3;
constexpr double kMinPlausibility = 0.1;

constexpr double kGapS = 0.5;
constexpr int kMinBridgingInliers = 20;
constexpr double kBridgingShare = 0.5;

// A frame becomes a keyframe when it has lost this share of the last keyframe's points, or when its
// translation from there has moved the average point by this angle.
constexpr double kKeyframeLoss = 0.4;
constexpr double kKeyframeParallax = 0.07;
// Beside an IMU, fewer keyframes drift more on a long flight.
constexpr double kInertialKeyframeLoss = 0.3;
// A keyframe that found few points, as when the second camera was dazzled, is made up for sooner.
constexpr double kStarvedKeyframeLoss = 0.1;

// With fewer tracks than this many times the least, a doubtful second camera is better than none.
constexpr int kStarved = 3;

constexpr int kShortWindow = 3;
constexpr int kHistory = 10;

class StereoPipeline final : public PipelineBase {
 public:
  explicit StereoPipeline(const PipelineConfig& config)
      : PipelineBase(config), options_(config.options.stereo), rig_keeper_(config.rig) {
    if (rig().imu) fusion_.emplace(*rig().imu, options_.window_keyframes);
  }

 private:
  struct RoughPose {
    std::optional<Rigid> pose;
    // Whether enough of the descriptors agree with it.
    bool is_clear = false;
  };

  bool Accepts(InputKind kind) const override { return kind != InputKind::kFlow; }

  void Retouch(Frame& frame) override { rig_keeper_.WipeDots(frame, quality()); }

  Matrix6 Measure(Frame frame, Estimate& estimate) override {
    StageClock clock(estimate.stages);
    rig_keeper_.Watch(frame, quality());
    front_end_.Load(std::move(frame), quality());
    DropMaskedPoints(map_);
    clock.Finished("features");

    if (fusion_) fusion_->BeginFrame(map_, SoundImuSinceLastPose(estimate.timestamp_ns));
    const Rigid guess =
        imu_predicts() ? fusion_->prediction()->world_from_camera : Guess(estimate.timestamp_ns);
    FoundLandmarks found;
    std::optional<PoseFit> fit = FindPose(guess, estimate.timestamp_ns, found, clock);
    estimate.tracks.matched = static_cast<int>(found.matches.size());
    estimate.tracks.inliers = fit ? fit->inliers : 0;
    Matrix6 covariance;
    if (fit && fit->inliers >= options_.min_tracks) {
      if (fusion_) {
        fusion_->Keep(fit->covariance);
        fusion_->Fuse(*fit, estimate);
      }
      const StampedPose& last = motion().newest();
      const RigKeeper::Progress progress{fit->world_from_camera,
                                         fit->world_from_camera.Minus(last.world_from_camera),
                                         SecondsBetween(last.timestamp_ns, estimate.timestamp_ns),
                                         found.MeanInverseDistance(*fit)};
      Measured(TrackingState::kTracking, fit->world_from_camera, estimate);
      Accept(found, *fit);
      Saw(found, *fit, estimate);
      rig_keeper_.Check(*front_end_, map_, progress, keyframe_due_);
      covariance = fit->covariance + rig_keeper_.Doubt(progress);
    } else if (fit && BridgesGap(found, *fit, guess, estimate.timestamp_ns)) {
      covariance = Coast(guess, options_.max_coast_s, estimate);
      WarnOfFewTracks(options_.min_tracks, estimate);
      motion().Add({estimate.timestamp_ns, fit->world_from_camera});
      Accept(found, *fit);
    } else {
      covariance = Recover(guess, estimate);
      clock.Finished("initialization");
    }
    estimate.tracks.total = front_end_->track_count();
    rig_keeper_.Report(estimate);
    if (fusion_) fusion_->Report(estimate);
    return covariance;
  }

  bool imu_predicts() const { return fusion_ && fusion_->prediction(); }
  bool sees_nothing() const { return is_blind() || rig_keeper_.first_is_dead(); }

  // The two-step matching: a rough pose from descriptors alone then guides the exact matches. While
  // the result does not convince, slower sources of a rough pose follow.
  std::optional<PoseFit> FindPose(const Rigid& guess, int64_t timestamp_ns, FoundLandmarks& found,
                                  StageClock& clock) {
    if (map_.empty() || sees_nothing()) return std::nullopt;
    std::optional<PoseFit> best;
    std::optional<Rigid> best_guide;
    double most_support = 0;
    bool best_is_latest = false;
    const auto convinces = [&](const std::optional<Rigid>& rough) {
      clock.Finished("matching");
      if (!rough) return false;
      found = front_end_->Guide(map_, *rough);
      clock.Finished("alignment");
      const std::optional<PoseFit> fit = RefinePose(found.matches, *rough, {});
      clock.Finished("pose");
      const double support = fit ? PlausibleSupport(found, *fit, guess, timestamp_ns) : 0;
      best_is_latest = support > most_support;
      if (!best_is_latest) return false;
      most_support = support;
      best = fit;
      best_guide = rough;
      return fit->inliers >= options_.min_tracks && support >= kConvincingShare * found.sought;
    };
    const RoughPose near = FindRoughPose(guess, kSearchRadiusPx);
    bool convinced = convinces(near.pose);
    if (motion().size() < kPosesForPrediction ||
        !(near.is_clear || (convinced && most_support >= kDecisiveShare * found.sought))) {
      convinced |= convinces(FindRoughPose(guess, kWideSearchShareOfWidth * camera().width()).pose);
    }
    convinced = convinced || convinces(NearestPose(guess)) || convinces(PoseFromPatches(guess)) ||
                convinces(PoseFromPatches(
                    front_end_->GuessWidely(map_, motion().newest().world_from_camera, random())));
    // Voters from one corner of the image give a rough pose that guides well only there.
    if (best && (!convinced || best->inliers < kUsualShare * front_end_->track_count())) {
      convinces(best->world_from_camera);
      if (convinced) convinces(NearestPose(guess));
    }
    if (best && !best_is_latest) found = front_end_->Guide(map_, *best_guide);
    return best;
  }

  double PlausibleSupport(const FoundLandmarks& found, const PoseFit& fit, const Rigid& guess,
                          int64_t timestamp_ns) {
    return SupportOf(map_, found, fit) * Plausibility(fit, guess, timestamp_ns);
  }

  // A rig does not change its speed in an instant, but a lorry that takes over its tracks seems to.
  double Plausibility(const PoseFit& fit, const Rigid& guess, int64_t timestamp_ns) {
    if (motion().size() < kPosesForPrediction) return 1;
    const double variance = MotionModel::Uncertainty(
        SecondsBetween(motion().newest().timestamp_ns, timestamp_ns))(3, 3);
    const double surprise2 = (fit.world_from_camera.translation - guess.translation).squaredNorm() /
                             (kSurprise * kSurprise * variance);
    return std::max(kMinPlausibility, std::min(1.0, 1 / surprise2));
  }

  // The pose that the matches suggest close to the guess, even if most of them prefer another.
  std::optional<Rigid> NearestPose(const Rigid& guess) {
    const auto fit =
        RefinePose(front_end_->Search(map_, guess, kSearchRadiusPx / 3).matches, guess, {});
    if (!fit) return std::nullopt;
    return fit->world_from_camera;
  }

  std::optional<Rigid> PoseFromPatches(const std::optional<Rigid>& guess) {
    if (!guess) return std::nullopt;
    const std::vector<LandmarkMatch> voters =
        Voters(map_, front_end_->SearchPatches(map_, *guess, kSearchRadiusPx)).matches;
    const auto result =
        EstimateAbsolutePose(voters, *guess, kPatchThresholdPx / camera().focal_length(), random());
    if (!result || result->score.inliers < kMinRoughInliers) return guess;
    const auto fit = RefinePose(voters, result->model, {});
    return fit ? fit->world_from_camera : result->model;
  }

  RoughPose FindRoughPose(const Rigid& guess, double radius) {
    const std::vector<LandmarkMatch> voters =
        Voters(map_, front_end_->Search(map_, guess, radius)).matches;
    const auto result =
        EstimateAbsolutePose(voters, guess, kCornerThresholdPx / camera().focal_length(), random());
    if (!result || result->score.inliers < kMinRoughInliers) return {};
    const auto fit = RefinePose(voters, result->model, {.max_iterations = 2});
    return {fit ? fit->world_from_camera : result->model,
            result->score.inliers >= options_.min_tracks / 2 &&
                result->score.inliers >= kConvincingShare * static_cast<double>(voters.size())};
  }

  void Accept(const FoundLandmarks& found, const PoseFit& fit) {
    front_end_->Confirm(map_, found, fit);
    patience_.Fitted();
    is_starved_ = fit.inliers < kStarved * options_.min_tracks;
    const double moved =
        (fit.world_from_camera.translation - map_.keyframes().back().world_from_camera.translation)
            .norm();
    const double usual_loss = fusion_ ? kInertialKeyframeLoss : kKeyframeLoss;
    const double loss = is_starved_ ? kStarvedKeyframeLoss : usual_loss;
    keyframe_due_ = fit.inliers < (1 - loss) * keyframe_points_ ||
                    fit.inliers < 1.5 * options_.min_tracks ||
                    moved * found.MeanInverseDistance(fit) > kKeyframeParallax ||
                    (fusion_ && fusion_->WantsKeyframe());
  }

  // After a gap few landmarks are still in view, and each frame leaves fewer. Too few to call the
  // frame measured can still place new ones, if they are most of what was to be seen.
  bool BridgesGap(const FoundLandmarks& found, const PoseFit& fit, const Rigid& guess,
                  int64_t timestamp_ns) {
    return !fusion_ && SecondsBetween(motion().newest().timestamp_ns, timestamp_ns) > kGapS &&
           fit.inliers >= std::max(options_.min_tracks / 2, kMinBridgingInliers) &&
           PlausibleSupport(found, fit, guess, timestamp_ns) >= kBridgingShare * found.sought;
  }

  // While the IMU carries the pose, new landmarks cost no epoch and need not wait.
  bool WantsNewMap(bool inertial, int64_t timestamp_ns) {
    return !sees_nothing() &&
           (map_.empty() || inertial ||
            patience_.GivesUp(front_end_->CountCorners() > keyframe_points_ / 3,
                              SecondsBetween(motion().newest().timestamp_ns, timestamp_ns)));
  }

  // With no measured pose: coasts on the prediction, and starts a new map there if the frame
  // allows.
  Matrix6 Recover(const Rigid& guess, Estimate& estimate) {
    Matrix6 covariance = Coast(
        guess, std::max(options_.max_coast_s, imu_predicts() ? InertialFusion::kMaxCoastS : 0),
        estimate);
    const bool inertial = imu_predicts() && estimate.state == TrackingState::kCoasting;
    if (inertial) covariance = fusion_->prediction()->covariance;
    const bool wants_map = WantsNewMap(inertial, estimate.timestamp_ns);
    if (!is_blind()) rig_keeper_.Check(*front_end_, map_, std::nullopt, wants_map);
    if (!wants_map || !rig_keeper_.AllowsSecond(true)) {
      WarnOfFewTracks(options_.min_tracks, estimate);
      return covariance;
    }
    // The IMU ties new landmarks to the old keyframes, so the map and the epoch go on.
    LocalMap fresh = inertial ? map_ : LocalMap();
    fresh.AddKeyframe({estimate.timestamp_ns, estimate.world_from_camera});
    const int points = front_end_->StartMap(fresh, options_.min_tracks);
    if (points >= options_.min_tracks) {
      map_ = std::move(fresh);
      keyframe_points_ = points;
      if (inertial) {
        motion().Add(map_.keyframes().back());
        fusion_->Keep(covariance);
        bridged_ = true;
      } else if (fusion_) {
        fusion_->Restart();
      }
      if (!inertial) rig_keeper_.StartedMap();
      if (!inertial && StartedAfresh(TrackingState::kTracking, estimate)) {
        estimate.tracks.matched = estimate.tracks.inliers = points;
        return Matrix6::Zero();
      }
    }
    WarnOfFewTracks(options_.min_tracks, estimate);
    return covariance;
  }

  // The older keyframes of a full window have been refined many times, and hardly move any more.
  int Window() const {
    const int whole = options_.window_keyframes;
    const bool may_skip = std::ssize(map_.keyframes()) > whole && map_.newest_number() % 2 == 1;
    return may_skip ? std::min(kShortWindow, whole) : whole;
  }

  void RefineLast() override {
    const bool use_second = rig_keeper_.AllowsSecond(bridged_ || is_starved_);
    if (std::exchange(keyframe_due_, false)) {
      map_.AddKeyframe(motion().newest());
      keyframe_points_ = front_end_->FillKeyframe(map_, use_second);
    } else if (!std::exchange(bridged_, false)) {
      return;
    }
    if (fusion_) {
      fusion_->Refine(map_);
    } else {
      map_.Refine(Window());
    }
    const double scaled = rig_keeper_.Refine(map_, use_second);
    if (scaled != 1) motion().Scale(scaled);
    map_.Prune(options_.window_keyframes, kHistory);
    motion().CorrectNewest(map_.keyframes().back().world_from_camera);
  }

  std::vector<PredictedPose> PredictAhead(const StampedPose& frame,
                                          std::optional<int64_t> after_ns) const override {
    return fusion_->PredictAhead(frame, imu()->buffer(), after_ns);
  }

  void Persist(Archive& archive) override {
    archive(rig_keeper_, map_, keyframe_points_, patience_);
    if (fusion_) archive(*fusion_);
    archive.Require((map_.empty() || motion().size() > 0) && (!fusion_ || fusion_->Fits(map_)));
    front_end_.Persist(archive, input_kind(), map_);
  }

  void Forget() override {
    front_end_.Clear();
    map_.Clear();
    keyframe_due_ = bridged_ = false;
    if (fusion_) fusion_.emplace(*rig().imu, options_.window_keyframes);
  }

  const StereoOptions options_;

  RigKeeper rig_keeper_;
  FrontEndSlot<StereoFrontEnd> front_end_{
      [this] { return std::make_unique<ImageFrontEnd>(rig_keeper_.rig(), options_, masks()); },
      [this] { return MakeFeatureFrontEnd(rig_keeper_.rig(), options_, masks()); }};
  LocalMap map_;
  std::optional<InertialFusion> fusion_;
  int keyframe_points_ = 0;
  MapPatience patience_;
  bool keyframe_due_ = false;
  bool is_starved_ = false;
  bool bridged_ = false;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Pipeline>> CreateStereoPipeline(const PipelineConfig& config) {
  RECKON_RETURN_IF_ERROR(WithinField("options.stereo", config.options.stereo.Check()));
  return std::make_unique<StereoPipeline>(config);
}

}  // namespace reckon
