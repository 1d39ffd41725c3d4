#include "reckon/core/pipelines/rgbd/rgbd_pipeline.h"

#include <algorithm>
#include <utility>

#include "reckon/core/base/field_error.h"
#include "reckon/core/base/median.h"
#include "reckon/core/base/time.h"
#include "reckon/core/checks/depth_check.h"
#include "reckon/core/inertial/inertial_fusion.h"
#include "reckon/core/inertial/persist.h"
#include "reckon/core/pipelines/pipeline_base.h"
#include "reckon/core/pipelines/rgbd/joint_locator.h"
#include "reckon/core/pipelines/stage_clock.h"
#include "reckon/core/tracking/epipolar_tracker.h"

namespace reckon {
namespace {

// How long a pose is predicted, whole or in some directions, before its state says more.
constexpr double kMaxPredictedS = 0.5;
// A sensor drops a frame now and then. After the second time, the map's scale rests on the image.
constexpr double kMissingDepthS = 0.5;
constexpr double kScaleLastsS = 10;
// A feature's range is one sample, and is off by more than a cell's mean.
constexpr double kRangeNoise = 2;
constexpr size_t kRangesForScale = 10;
// The share of `rival_` that lasts from one frame to the next.
constexpr double kRivalMemory = 0.85;

// Whether a hundredth of the image has a depth that can be looked up. Scattered pixels, such as a
// projected laser scan's, have none: they lack the neighbours to interpolate with.
bool IsUsable(const DepthMap& depth, const Camera& camera) {
  constexpr int kSide = 32;
  const auto middle = [](int cell, int size) {
    return (static_cast<float>(cell) + 0.5F) * static_cast<float>(size) / kSide - 0.5F;
  };
  int missing = kSide * kSide / 100;
  for (int i = 0; i < kSide * kSide && missing > 0; ++i) {
    if (depth.At(middle(i % kSide, camera.width()), middle(i / kSide, camera.height())) > 0)
      --missing;
  }
  return missing == 0;
}

class RgbdPipeline final : public PipelineBase, private MapPartner {
 public:
  explicit RgbdPipeline(const PipelineConfig& config)
      : PipelineBase(config),
        options_(config.options.rgbd),
        mapper_(camera(), options_.window_keyframes, kAssumedDepth, motion(), random()),
        surfaces_(camera(), masks()[0], mapper_.map()) {
    mapper_.set_partner(this);
    Forget();
  }

 private:
  bool Accepts(InputKind kind) const override { return kind == InputKind::kImages; }
  bool takes_depth() const override { return true; }

  Matrix6 Measure(Frame frame, Estimate& estimate) override {
    StageClock clock(estimate.stages);
    LoadDepth(frame);
    clock.Finished("depth");
    tracker_->Load(std::move(frame), quality());
    DropMaskedPoints(mapper_.map());
    clock.Finished("features");

    const int64_t now_ns = estimate.timestamp_ns;
    if (fusion_) {
      fusion_->BeginFrame(mapper_.map(),
                          is_metric_ ? SoundImuSinceLastPose(now_ns) : std::vector<ImuInterval>());
    }
    const PosePrior prior = Expect(now_ns);
    std::optional<JointPose> pose;
    if (!mapper_.map().empty() && motion().size() > 0) {
      pose =
          JointLocator(camera(), mapper_, *tracker_, surfaces_, check_, motion().newest(), random())
              .Locate(now_ns, prior, is_blind(), estimate.tracks);
    }
    if (check_.is_frozen()) depth_.reset();
    if (depth_) depth_ns_ = now_ns;
    clock.Finished("matching");
    const Matrix6 covariance = pose ? Accept(*std::move(pose), prior, estimate)
                                    : Recover(prior.world_from_camera, estimate);
    clock.Finished("pose");
    Report(estimate);
    return covariance;
  }

  void LoadDepth(Frame& frame) {
    depth_.reset();
    if (frame.depth) depth_.emplace(*std::move(frame.depth), camera());
    if (depth_ && IsUsable(*depth_, camera())) {
      check_.Look(frame.images[0], depth_->metres(), is_blind());
    } else {
      depth_.reset();
      check_.Miss();
    }
    surfaces_.Load(depth_ && options_.align_surfaces && !check_.is_frozen() ? &*depth_ : nullptr);
  }

  bool imu_predicts() const { return fusion_ && fusion_->prediction(); }

  // Loose enough for any hand or robot, so that it holds only what nothing else does.
  PosePrior Expect(int64_t timestamp_ns) const {
    PosePrior prior{Guess(timestamp_ns)};
    if (motion().size() == 0) return prior;
    if (imu_predicts()) {
      prior.world_from_camera = fusion_->prediction()->world_from_camera;
    } else if (free_since_ns_) {
      // A speed that nothing measures must fade, or the pose would run off along the wall.
      prior.world_from_camera =
          Interpolate(motion().newest().world_from_camera, prior.world_from_camera, 0.7);
    }
    const double seconds =
        std::clamp(SecondsBetween(motion().newest().timestamp_ns, timestamp_ns), 0.02, 2.0);
    const double metres = seconds * std::max(1.0, 0.5 * check_.usual_depth());
    prior.information << Vector3::Constant(std::pow(seconds, -2)),
        Vector3::Constant(std::pow(metres, -2));
    return prior;
  }

  Matrix6 Accept(JointPose pose, const PosePrior& prior, Estimate& estimate) {
    PoseFit& fit = pose.located.fit;
    rival_ =
        kRivalMemory * rival_ + (1 - kRivalMemory) * pose.overruled * pose.overruled.transpose();
    fit.covariance += rival_;
    surfaces_.Confirm(pose.surfaces, prior);
    if (fusion_) {
      fusion_->Keep(fit.covariance);
      fusion_->Fuse(fit, estimate);
    }
    Saw(pose.located.found, fit, estimate);
    if (!is_metric_) factor_due_ = MeasureUnit(pose.located);
    wants_tracks_ = !is_blind() && fit.inliers < SingleCameraMapper::kMinInliers &&
                    tracker_->CountCorners() > 2 * fit.inliers + 5;
    const Rigid world_from_camera = fit.world_from_camera;
    Matrix6 covariance = fit.covariance;
    TrackingState state = mapper_.Accept(std::move(pose.located), estimate.timestamp_ns);
    if (is_metric_) state = TrackingState::kTracking;
    free_since_ns_ = pose.is_unconstrained
                         ? std::optional(free_since_ns_.value_or(estimate.timestamp_ns))
                         : std::nullopt;
    if (free_since_ns_) {
      estimate.warnings.push_back(
          {WarningCode::kUnconstrained,
           "neither features nor the shape of the view fix every direction, as before a bare wall; "
           "the covariance says which are predicted"});
      if (SecondsBetween(*free_since_ns_, estimate.timestamp_ns) >= kMaxPredictedS)
        state = TrackingState::kCoasting;
    }
    Measured(state, world_from_camera, estimate);
    return covariance;
  }

  // What turns the lengths of a map that began without depth into metres.
  std::optional<double> MeasureUnit(const Located& located) const {
    std::vector<double> factors;
    for (size_t i = 0; i < located.found.matches.size(); ++i) {
      const auto& [landmark, sighting] = located.found.matches[i];
      const std::optional<Range> range = RangeAt(located.found.pixels[i], sighting.bearing);
      if (range && located.fit.is_inlier[i] && landmark.inverse_distance > 0)
        factors.push_back(range->distance *
                          landmark.InverseDistanceFrom(located.fit.world_from_camera));
    }
    if (factors.size() < kRangesForScale) return std::nullopt;
    return RoughMedian(factors);
  }

  // With no measured pose: coasts on the prediction, and starts anew there if the frame allows.
  Matrix6 Recover(const Rigid& guess, Estimate& estimate) {
    Matrix6 covariance =
        Coast(guess, imu_predicts() ? InertialFusion::kMaxCoastS : kMaxPredictedS, estimate);
    const bool inertial = imu_predicts() && estimate.state == TrackingState::kCoasting;
    if (inertial) covariance = fusion_->prediction()->covariance;
    const bool has_shape = surfaces_.sees_surfaces();
    if ((has_shape || !is_blind()) && mapper_.WantsNewMap(*tracker_, estimate.timestamp_ns)) {
      const StampedPose pose{estimate.timestamp_ns, estimate.world_from_camera};
      if (inertial) {
        Bridge(pose, covariance, has_shape);
      } else if (StartMap(pose, has_shape) &&
                 StartedAfresh(is_metric_ ? TrackingState::kTracking : TrackingState::kRotationOnly,
                               estimate)) {
        return Matrix6::Zero();
      }
    }
    WarnOfFewTracks(SingleCameraMapper::kMinInliers, estimate);
    return covariance;
  }

  // The IMU ties new landmarks and surfaces to the old keyframes, so the map and the epoch go on.
  void Bridge(const StampedPose& pose, const Matrix6& covariance, bool has_shape) {
    if (!has_shape && !mapper_.CanBridge(*tracker_)) return;
    surfaces_.Confirm(std::nullopt, {});
    fusion_->Keep(covariance);
    mapper_.Bridge(*tracker_, pose);
  }

  bool StartMap(const StampedPose& pose, bool has_shape) {
    is_metric_ = depth_.has_value();
    free_since_ns_.reset();
    length_factor_.reset();
    surfaces_.Clear();
    if (depth_ && check_.usual_depth() > 0) mapper_.AssumeDepth(check_.usual_depth());
    const bool started =
        mapper_.Start(*tracker_, pose, {}, has_shape ? 0 : SingleCameraMapper::kMinInliers);
    if (fusion_) fusion_.emplace(*rig().imu, options_.window_keyframes);
    if (!started) return false;
    if (fusion_) fusion_->Restart();
    surfaces_.Confirm(std::nullopt, {});
    surfaces_.AddKeyframe();
    return true;
  }

  void Report(Estimate& estimate) {
    estimate.tracks.total = tracker_->track_count();
    estimate.length_factor = std::exchange(length_factor_, std::nullopt);
    const double without_s =
        depth_ns_ ? SecondsBetween(*depth_ns_, estimate.timestamp_ns) : HUGE_VAL;
    estimate.metric_scale = is_metric_ && check_.allows_metres() && without_s < kScaleLastsS;
    if (without_s > kMissingDepthS && !check_.is_frozen()) {
      estimate.warnings.push_back({WarningCode::kDepthMissing,
                                   "frames come without depth, or with only scattered pixels of "
                                   "it, so the image alone is tracked"});
    }
    check_.Report(estimate.warnings);
    if (fusion_) fusion_->Report(estimate);
  }

  void RefineLast() override {
    length_factor_ = std::exchange(factor_due_, std::nullopt);
    if (length_factor_) {
      mapper_.Scale(*tracker_, Vector3(motion().newest().world_from_camera.translation),
                    *length_factor_);
      Rescaled(*length_factor_);
      is_metric_ = true;
    }
    mapper_.Refine(*tracker_);
    wants_tracks_ = false;
    depth_.reset();
  }

  Wish wish() const override {
    const bool wants =
        wants_tracks_ || length_factor_ ||
        (is_metric_ && (surfaces_.WantsKeyframe() || (fusion_ && fusion_->WantsKeyframe())));
    return wants ? Wish::kKeyframe : Wish::kNone;
  }

  bool leads() const override { return is_metric_; }
  bool gives_ranges() const override { return is_metric_; }

  std::optional<Range> RangeAt(const Vector2& pixel, const Vector3& bearing) const override {
    if (!depth_) return std::nullopt;
    return depth_->RangeAt(pixel, bearing, kRangeNoise * surfaces_.noise() * check_.distrust());
  }

  void RefineKeyframe(LocalMap& map) override {
    if (!is_metric_) return;
    surfaces_.AddKeyframe();
    const ExtraBundleTerms links = surfaces_.Links(options_.window_keyframes);
    if (fusion_) {
      fusion_->Refine(map, links);
    } else {
      map.Refine(options_.window_keyframes, LocalMap::kIterations, links);
    }
  }

  std::vector<PredictedPose> PredictAhead(const StampedPose& frame,
                                          std::optional<int64_t> after_ns) const override {
    return fusion_->PredictAhead(frame, imu()->buffer(), after_ns);
  }

  void Persist(Archive& archive) override {
    archive(mapper_, *tracker_, surfaces_, check_, is_metric_, length_factor_, depth_ns_,
            free_since_ns_, rival_);
    if (fusion_) archive(*fusion_);
    archive.Require(!fusion_ || fusion_->Fits(mapper_.map()));
  }

  void Forget() override {
    tracker_.emplace(camera(), masks()[0], options_.target_tracks);
    mapper_.Clear();
    surfaces_.Clear();
    if (rig().imu) fusion_.emplace(*rig().imu, options_.window_keyframes);
    is_metric_ = wants_tracks_ = false;
    factor_due_ = length_factor_ = std::nullopt;
    depth_ns_ = free_since_ns_ = std::nullopt;
    rival_.setZero();
  }

  const RgbdOptions options_;

  std::optional<EpipolarTracker> tracker_;
  SingleCameraMapper mapper_;
  SurfaceTracker surfaces_;
  DepthCheck check_;
  std::optional<InertialFusion> fusion_;
  // False while the map is one camera's, since it has seen no depth.
  bool is_metric_ = false;
  // For the next estimate.
  std::optional<double> length_factor_;
  std::optional<int64_t> depth_ns_;
  // From when some direction has been left unconstrained.
  std::optional<int64_t> free_since_ns_;
  // How something that moves has lately differed from the scene. It may yet hide what tells the two
  // apart, and be followed.
  Matrix6 rival_ = Matrix6::Zero();

  // Of the frame at hand.
  std::optional<DepthMap> depth_;
  std::optional<double> factor_due_;
  bool wants_tracks_ = false;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Pipeline>> CreateRgbdPipeline(const PipelineConfig& config) {
  RECKON_RETURN_IF_ERROR(WithinField("options.rgbd", config.options.rgbd.Check()));
  return std::make_unique<RgbdPipeline>(config);
}

}  // namespace reckon
