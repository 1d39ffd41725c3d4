#include "reckon/core/pipelines/mono_inertial/mono_inertial_pipeline.h"

#include <utility>

#include "reckon/core/base/field_error.h"
#include "reckon/core/base/time.h"
#include "reckon/core/geometry/pose_covariance.h"
#include "reckon/core/inertial/inertial_fusion.h"
#include "reckon/core/inertial/inertial_scale.h"
#include "reckon/core/inertial/persist.h"
#include "reckon/core/inertial/scale_belief.h"
#include "reckon/core/pipelines/hand_held_pipeline.h"

namespace reckon {
namespace {

// The fusion's window is tied to older keyframes that stay as they are, and with them the scale. So
// the scale is measured apart from it, over a longer time, and applied to the whole map.
class MonoInertialPipeline final : public HandHeldPipeline<SingleCameraMapper>, private MapPartner {
 public:
  explicit MonoInertialPipeline(const PipelineConfig& config)
      : HandHeldPipeline(config, kScaleWindowS),
        window_keyframes_(config.options.mono.window_keyframes) {
    mapper().set_partner(this);
  }

 private:
  Matrix6 Measure(Frame frame, Estimate& estimate) override {
    Matrix6 covariance = HandHeldPipeline::Measure(std::move(frame), estimate);
    if (fusion_) fusion_->Report(estimate);
    estimate.metric_scale = scale_.is_metric();
    estimate.scale_sigma = scale_.sigma();
    estimate.length_factor = std::exchange(length_factor_, std::nullopt);
    if (!estimate.metric_scale) {
      estimate.warnings.push_back(
          {WarningCode::kScaleNotMeasured,
           "lengths are not metres until the camera is seen to speed up and slow down: move it "
           "back and forth. Rest, turning on the spot and a constant speed show no scale"});
    }
    return covariance;
  }

  std::optional<Rigid> Predict(int64_t timestamp_ns) override {
    if (!fusion_) return std::nullopt;
    fusion_->BeginFrame(mapper().map(), SoundImuSinceLastPose(timestamp_ns));
    if (!fusion_->prediction()) return std::nullopt;
    return fusion_->prediction()->world_from_camera;
  }

  void Weigh(PoseFit& fit, Estimate& estimate) override {
    pose_covariance_ = fit.covariance;
    if (!fusion_) return;
    fusion_->Keep(fit.covariance);
    fusion_->Fuse(fit, estimate);
  }

  Matrix6 Recover(const Rigid& guess, Estimate& estimate) override {
    if (!fusion_ || !fusion_->prediction()) return HandHeldPipeline::Recover(guess, estimate);
    const PoseFit predicted = *fusion_->prediction();
    Coast(predicted.world_from_camera, InertialFusion::kMaxCoastS, estimate);
    if (estimate.state == TrackingState::kLost) return HandHeldPipeline::Recover(guess, estimate);
    // The IMU ties new landmarks to the old keyframes, so the map and the epoch go on.
    if (!is_blind() && mapper().WantsNewMap(front_end(), estimate.timestamp_ns))
      bridge_due_ = {estimate.timestamp_ns, predicted.world_from_camera};
    pose_covariance_ = predicted.covariance;
    WarnOfFewTracks(SingleCameraMapper::kMinInliers, estimate);
    return predicted.covariance;
  }

  void RefineLast() override {
    if (const std::optional<StampedPose> pose = std::exchange(bridge_due_, std::nullopt)) {
      if (!mapper().CanBridge(front_end())) return;
      const double seconds = SecondsBetween(motion().newest().timestamp_ns, pose->timestamp_ns);
      fusion_->Keep(pose_covariance_);
      mapper().Bridge(front_end(), *pose);
      scale_.Bridge(seconds);
      return;
    }
    const int64_t keyframe = mapper().map().newest_number();
    HandHeldPipeline::RefineLast();
    if (mapper().map().newest_number() != keyframe) CorrectScale();
  }

  // At a keyframe.
  void CorrectScale() {
    const ImuMonitor& monitor = imu()->monitor();
    if (monitor.gyroscope_fault() != ImuFault::kNone ||
        monitor.accelerometer_fault() != ImuFault::kNone)
      return;
    const std::optional<ScaleMeasurement> measured =
        MeasureScale(mapper().map().keyframes(), imu()->buffer(), rig().imu->camera_from_imu);
    const bool was_metric = scale_.is_metric();
    const std::optional<double> factor = measured ? scale_.Learn(*measured) : std::nullopt;
    if (!factor) return;
    mapper().Scale(front_end(), Vector3(motion().newest().world_from_camera.translation), *factor);
    Rescaled(*factor);
    if (!was_metric || std::abs(std::log(*factor)) > kNewUnit) length_factor_ = factor;
    if (fusion_ && !length_factor_) return fusion_->Scale(*factor);
    ScaleLengths(*factor, pose_covariance_);
    fusion_.emplace(*rig().imu, window_keyframes_);
    fusion_->CatchUp(mapper().map(), imu()->buffer(), pose_covariance_);
  }

  Wish wish() const override {
    if (fusion_) return fusion_->WantsKeyframe() ? Wish::kKeyframe : Wish::kNone;
    return SecondsBetween(mapper().map().keyframes().back().timestamp_ns,
                          motion().newest().timestamp_ns) >= InertialFusion::kKeyframeIntervalS / 2
               ? Wish::kKeyframeIfMoved
               : Wish::kNone;
  }

  bool leads() const override { return fusion_ && fusion_->has_say(); }

  void RefineKeyframe(LocalMap& map) override {
    if (!fusion_) return;
    fusion_->Refine(map);
    if (map.keyframes().size() < 2) return;
    const Vector6 step = map.keyframes().back().world_from_camera.Minus(
        map.keyframe(map.newest_number() - 1).world_from_camera);
    scale_.Drift(step.tail<3>().norm() * mapper().mean_inverse_distance(), step.head<2>().norm());
  }

  std::vector<PredictedPose> PredictAhead(const StampedPose& frame,
                                          std::optional<int64_t> after_ns) const override {
    if (!fusion_) return {};
    return fusion_->PredictAhead(frame, imu()->buffer(), after_ns);
  }

  void AbandonMap() override {
    fusion_.reset();
    scale_ = {};
    length_factor_.reset();
    bridge_due_.reset();
  }

  void Persist(Archive& archive) override {
    HandHeldPipeline::Persist(archive);
    bool is_fused = fusion_.has_value();
    archive(scale_, length_factor_, is_fused);
    if (is_fused && !fusion_) fusion_.emplace(*rig().imu, window_keyframes_);
    if (is_fused) archive(*fusion_);
    archive.Require(is_fused == scale_.sigma().has_value() && (is_fused || !scale_.is_metric()) &&
                    (!is_fused || (!mapper().map().empty() && fusion_->Fits(mapper().map()))));
  }

  // A larger correction of the scale than this is reported as a change of the unit.
  static constexpr double kNewUnit = 0.1;

  const int window_keyframes_;

  ScaleBelief scale_;
  // From when the map has had a scale.
  std::optional<InertialFusion> fusion_;
  // For the next estimate.
  std::optional<double> length_factor_;

  Matrix6 pose_covariance_ = Matrix6::Zero();
  std::optional<StampedPose> bridge_due_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Pipeline>> CreateMonoInertialPipeline(const PipelineConfig& config) {
  if (!config.rig.imu) return FieldError("rig.imu", "the mono_inertial pipeline needs an IMU");
  RECKON_RETURN_IF_ERROR(WithinField("options.mono", config.options.mono.Check()));
  return std::make_unique<MonoInertialPipeline>(config);
}

}  // namespace reckon
