#include "reckon/core/pipelines/flow/flow_pipeline.h"

#include <cmath>
#include <utility>

#include "reckon/core/base/field_error.h"
#include "reckon/core/base/median.h"
#include "reckon/core/geometry/persist.h"
#include "reckon/core/pipelines/flow/depth_window.h"
#include "reckon/core/pipelines/flow/flow_pose.h"
#include "reckon/core/pipelines/flow/flow_source.h"
#include "reckon/core/pipelines/pipeline_base.h"
#include "reckon/core/pipelines/stage_clock.h"
#include "reckon/core/tracking/epipolar_tracker.h"
#include "reckon/core/tracking/road_candidates.h"
#include "reckon/core/tracking/road_tracker.h"
#include "reckon/core/tracking/single_camera_mapper.h"

namespace reckon::flow {
namespace {

constexpr double kMaxCoastS = 0.5;
constexpr int kMinSamples = 50;
constexpr double kMinAgreement = 0.3;
// A good vector's error, which grows with its length.
constexpr double kNoisePx = 0.15;
constexpr double kNoisePerMotion = 0.01;
// A translation that moves the median point less than this many pixels is taken as none.
constexpr double kRestShiftPx = 0.1;
// Neighbouring vectors share their errors, so a pose is less sure than their number suggests.
constexpr double kErrorCorrelation = 10;
// How far away a road's scenery is taken to be at first, in heights of the camera.
constexpr double kTypicalHeights = 10;

// The depths came from the same few flows, so a part of any sideways shift may really be a turn.
// This is the covariance of that mistake.
Matrix6 TurnForShift(const Vector3& translation, double inverse_distance) {
  constexpr double kShare = 0.5;
  const Vector3 sideways(translation.x(), translation.y(), 0);
  Vector6 mistake;
  mistake << inverse_distance * Vector3::UnitZ().cross(sideways), -sideways;
  return kShare * kShare * mistake * mistake.transpose();
}

class FlowPipeline final : public PipelineBase {
 public:
  explicit FlowPipeline(const PipelineConfig& config)
      : PipelineBase(config),
        options_(config.options.flow),
        grid_(camera(), masks()[0], options_.working_pixels),
        source_(camera(), masks()[0]),
        window_(grid_, options_.window_flows, options_.rigidness_smoothness) {
    if (rig().camera_height_m) {
      ground_.emplace(*rig().camera_height_m);
      tracker_ = std::make_unique<RoadTracker>(camera(), masks()[0], VehicleOptions(), *ground_);
    } else {
      tracker_ =
          std::make_unique<EpipolarTracker>(camera(), masks()[0], MonoOptions().target_tracks);
    }
  }

 private:
  struct Samples {
    std::vector<LandmarkMatch> matches;
    std::vector<double> rigidness;
  };

  struct Step {
    FlowField flow;
    Rigid from_from_to;
  };

  bool Accepts(InputKind kind) const override { return kind != InputKind::kFeatures; }

  Matrix6 Measure(Frame frame, Estimate& estimate) override {
    StageClock clock(estimate.stages);
    const Outputs outputs = frame.outputs;
    found_road_ = false;
    const bool has_images = !frame.images.empty();
    starts_tracks_ = starts_tracks_ && has_images && options_.refine_pose;
    has_tracks_ = has_images && options_.refine_pose && !starts_tracks_;
    source_.Load(frame);
    if (has_tracks_ || starts_tracks_) tracker_->Load(std::move(frame), quality());
    const Rigid guess = Guess(estimate.timestamp_ns);
    const StampedPose last =
        motion().size() > 0 ? motion().newest() : StampedPose{estimate.timestamp_ns, guess};
    std::optional<FlowField> flow =
        motion().size() > 0 && !is_blind() ? source_.Flow() : std::nullopt;
    clock.Finished("flow");
    std::optional<PoseFit> fit =
        flow ? FindStep(*flow, last.world_from_camera.Inverse() * guess, estimate) : std::nullopt;
    TrackingState state = fit && fit->world_from_camera.translation.isZero(0)
                              ? TrackingState::kRotationOnly
                              : TrackingState::kTracking;
    if (fit) {
      estimate.tracks.inliers = fit->inliers;
      fit->world_from_camera = last.world_from_camera.Plus(fit->world_from_camera.Minus({}));
      // The motion's covariance is the sum of two poses'.
      fit->covariance /= 2;
    }
    clock.Finished("pose");
    if (has_tracks_) {
      fit = CheckWithTracks(fit, guess, state, estimate);
      clock.Finished("matching");
    }
    if (fit && ground_)
      fit->covariance += ground_->ScaleCovariance(last.world_from_camera, fit->world_from_camera);
    if (fit) Measured(state, fit->world_from_camera, estimate);
    if (fit && flow) {
      unrefined_ = {*std::move(flow), last.world_from_camera.Inverse() * fit->world_from_camera};
      if (state == TrackingState::kRotationOnly) unrefined_->from_from_to.translation.setZero();
    }
    const Matrix6 covariance = fit ? fit->covariance : Recover(guess, estimate);
    if (ground_) ReportScale(ground_->scale_is_measured() || found_road_, estimate);
    if (unrefined_ && (outputs.depth || outputs.rigidness)) {
      UpdateMaps();
      if (outputs.depth)
        estimate.depth = {last.timestamp_ns, grid_.OverCameraImage(window_.Depth())};
      if (outputs.rigidness && window_.has_depths())
        estimate.rigidness = {last.timestamp_ns, grid_.OverCameraImage(window_.rigidness())};
      clock.Finished("depth");
    }
    return covariance;
  }

  // Two frames of flow cannot tell a small turn from a shift, nor hold a scale for long. Landmarks
  // that last can, so the flow's pose is only an opinion among theirs.
  std::optional<PoseFit> CheckWithTracks(const std::optional<PoseFit>& by_flow, const Rigid& guess,
                                         TrackingState& state, Estimate& estimate) {
    if (is_blind()) return std::nullopt;
    DropMaskedPoints(mapper_.map());
    std::optional<Located> located = mapper_.Locate(
        *tracker_, {estimate.timestamp_ns, guess},
        by_flow ? std::optional(by_flow->world_from_camera) : std::nullopt, estimate.tracks);
    estimate.tracks.total = tracker_->track_count();
    if (!located) return std::nullopt;
    const PoseFit fit = located->fit;
    Saw(located->found, fit, estimate);
    state = mapper_.Accept(*std::move(located), estimate.timestamp_ns);
    return fit;
  }

  // Its pose is from_from_to.
  std::optional<PoseFit> FindStep(const FlowField& flow, const Rigid& expected,
                                  Estimate& estimate) {
    if (source_.is_built_in() && !source_.HasTexture()) return std::nullopt;
    const Samples samples = Sample(flow);
    estimate.tracks.total = estimate.tracks.matched = static_cast<int>(samples.matches.size());
    if (estimate.tracks.matched < kMinSamples) return std::nullopt;
    const std::optional<PoseFit> fit =
        window_.has_depths() ? PoseFromDepths(samples, expected) : std::nullopt;
    if (fit || has_tracks_) return fit;
    return PoseFromFlowAlone(flow, samples, expected.translation.norm());
  }

  FiskParameters Fisk() const { return options_.Fisk(source_.is_built_in()); }

  ResidualModel ModelOnGrid() const {
    const FiskParameters fisk = Fisk();
    const auto on_grid = [this](double value, int power) {
      return static_cast<float>(value * std::pow(grid_.scale(), power));
    };
    return {std::log(on_grid(fisk.a1, 2)),
            on_grid(fisk.a2, -1),
            on_grid(fisk.b2, 0),
            on_grid(fisk.b1, -1),
            on_grid(FiskParameters::kMinMagnitude, 1),
            on_grid(FiskParameters::kMaxMagnitude, 1),
            on_grid(options_.outlier_ratio, 0),
            options_.gaussian_residuals,
            options_.maximum_likelihood};
  }

  Samples Sample(const FlowField& flow) {
    Samples samples;
    for (const Vector2& pixel : source_.SamplePixels()) {
      const std::optional<Vector2> reached = FollowFlow(flow, camera(), pixel);
      const std::optional<Vector3> bearing = camera().Unproject(pixel);
      if (!reached || !bearing) continue;
      const double noise_px = kNoisePx + kNoisePerMotion * (*reached - pixel).norm();
      const std::optional<Sighting> sighting =
          Sighting::Of(camera(), *reached, Matrix2::Identity() / noise_px);
      if (!sighting) continue;
      const auto [landmark, rigidness] =
          window_.has_depths() ? window_.PointOn(*bearing, 2 * noise_px / camera().focal_length())
                               : std::pair(Landmark{Vector3::Zero(), *bearing}, 0.0);
      samples.matches.push_back({landmark, *sighting});
      samples.rigidness.push_back(rigidness);
    }
    return samples;
  }

  std::optional<PoseFit> PoseFromDepths(const Samples& samples, const Rigid& expected) {
    const std::optional<PoseFit> mode =
        PoseByMeanShift(samples.matches, samples.rigidness, expected, random());
    if (!mode) return std::nullopt;
    std::vector<LandmarkMatch> rigid;
    std::vector<double> inverse_distances;
    for (size_t i = 0; i < samples.matches.size(); ++i) {
      if (samples.rigidness[i] < 0.5) continue;
      rigid.push_back(samples.matches[i]);
      inverse_distances.push_back(rigid.back().landmark.inverse_distance);
    }
    std::optional<PoseFit> fit =
        RefinePose(rigid, mode->world_from_camera,
                   {.robust_scale = 1, .max_iterations = options_.refine_pose ? 10 : 0});
    if (!fit || fit->inliers < std::max<double>(kMinSamples,
                                                kMinAgreement * static_cast<double>(rigid.size())))
      return std::nullopt;
    fit->covariance = options_.refine_pose ? kErrorCorrelation * fit->covariance : mode->covariance;
    Vector3& translation = fit->world_from_camera.translation;
    const double inverse_distance = RoughMedian(inverse_distances);
    if (translation.norm() * inverse_distance * camera().focal_length() < kRestShiftPx)
      translation.setZero();
    fit->covariance += TurnForShift(translation, inverse_distance);
    return fit;
  }

  // The length comes from the road, or else is the expected one, or else makes the median depth
  // about 1.
  std::optional<PoseFit> PoseFromFlowAlone(const FlowField& flow, const Samples& samples,
                                           double expected_length) {
    window_.Clear();
    const EpipolarStart start = StartFromEpipolarGeometry(samples.matches, random());
    if (start.agreement < 0.5) return std::nullopt;
    PoseFit fit{start.from_from_to, MotionModel::Uncertainty(0.005)};
    fit.inliers = static_cast<int>(start.agreement * static_cast<double>(samples.matches.size()));
    Vector3& translation = fit.world_from_camera.translation;
    if (start.parallax == 0) return fit;
    translation *= expected_length > 0 ? expected_length : 2 * start.parallax;
    if (ground_) {
      ground_->ForgetScale();
      GroundPlane trial = *ground_;
      trial.Travelled(translation);
      window_.Add(grid_.Pack(flow), fit.world_from_camera.Inverse(), ModelOnGrid(), random());
      translation *= trial.Measure(window_.LevelSurfaces(trial)).value_or(1);
      found_road_ = trial.scale_is_measured();
      window_.Clear();
    }
    fit.covariance.bottomRightCorner<3, 3>() =
        0.01 * translation.squaredNorm() * Matrix3::Identity();
    return fit;
  }

  // Each flow stands alone, so the next one is measured from wherever this frame is guessed to be.
  Matrix6 Recover(const Rigid& guess, Estimate& estimate) {
    const Matrix6 covariance = Coast(guess, kMaxCoastS, estimate);
    if (has_tracks_ && (is_blind() || !mapper_.WantsNewMap(*tracker_, estimate.timestamp_ns))) {
      source_.Retract();
    } else {
      window_.Clear();
      if (ground_) ground_->ForgetScale();
      starts_tracks_ = false;
      const bool starts =
          has_tracks_
              ? mapper_.Start(*tracker_, {estimate.timestamp_ns, estimate.world_from_camera})
              : !source_.is_built_in() || source_.HasTexture();
      if (starts && StartedAfresh(TrackingState::kRotationOnly, estimate)) return Matrix6::Zero();
    }
    WarnOfFewTracks(kMinSamples, estimate);
    return covariance;
  }

  void UpdateMaps() {
    const Step step = *std::exchange(unrefined_, std::nullopt);
    const Rigid& from_from_to = step.from_from_to;
    window_.Add(grid_.Pack(step.flow), from_from_to.Inverse(), ModelOnGrid(), random());
    advance_due_ = true;
    if (!ground_ || from_from_to.translation.isZero(0)) return;
    ground_->Travelled(from_from_to.translation);
    // Flow carries its scale less well than long tracks do.
    ground_->Drift((has_tracks_ ? 1 : 3) * from_from_to.translation.norm(),
                   LogRotation(from_from_to.rotation).norm());
    scale_due_ = true;
  }

  // Flow on the road fails first, in large steps and poor light. So landmarks vote if they can.
  void CorrectScale() {
    const LocalMap& map = mapper_.map();
    const bool at_keyframe =
        !map.empty() && map.keyframes().back().timestamp_ns == motion().newest().timestamp_ns;
    if (has_tracks_ && !at_keyframe && ground_->scale_is_measured()) return;
    std::optional<double> factor =
        at_keyframe ? ground_->Measure(RoadCandidates(map, *ground_, camera(), *tracker_))
                    : std::nullopt;
    if (!factor && window_.has_depths()) factor = ground_->Measure(window_.LevelSurfaces(*ground_));
    if (!factor) return;
    window_.Scale(*factor);
    mapper_.Scale(*tracker_, motion().newest().world_from_camera.translation, *factor);
    motion().Scale(*factor);
  }

  void RefineLast() override {
    if (unrefined_) UpdateMaps();
    mapper_.Refine(*tracker_);
    if (std::exchange(scale_due_, false)) CorrectScale();
    if (std::exchange(advance_due_, false)) window_.Advance();
    if (std::exchange(starts_tracks_, false)) {
      mapper_.Start(*tracker_, motion().newest(), [this](const Vector3& bearing) {
        if (!window_.has_depths()) return 0.0;
        const auto [landmark, rigidness] = window_.PointOn(bearing, 0);
        return rigidness > 0.5 ? landmark.inverse_distance : 0;
      });
    }
  }

  void Persist(Archive& archive) override {
    archive(source_, window_);
    if (ground_) archive(*ground_);
    archive(mapper_, *tracker_, starts_tracks_);
    archive.Require(!starts_tracks_ || motion().size() > 0);
  }

  void Forget() override {
    source_.Clear();
    window_.Clear();
    mapper_.Clear();
    unrefined_.reset();
    scale_due_ = false;
    starts_tracks_ = false;
  }

  const FlowOptions options_;
  const FlowGrid grid_;

  FlowSource source_;
  DepthWindow window_;
  std::optional<GroundPlane> ground_;
  std::unique_ptr<PatchTracker> tracker_;
  SingleCameraMapper mapper_{
      camera(), MonoOptions().window_keyframes,
      rig().camera_height_m ? kTypicalHeights* rig().camera_height_m.value() : 1, motion(),
      random()};
  // A restored session may have a pose but no landmarks. Its next frame starts them at the flow's
  // depths.
  bool starts_tracks_ = false;

  std::optional<Step> unrefined_;
  bool has_tracks_ = false;
  bool scale_due_ = false;
  bool advance_due_ = false;
  bool found_road_ = false;
};

}  // namespace
}  // namespace reckon::flow

namespace reckon {

absl::StatusOr<std::unique_ptr<Pipeline>> CreateFlowPipeline(const PipelineConfig& config) {
  RECKON_RETURN_IF_ERROR(WithinField("options.flow", config.options.flow.Check()));
  return std::make_unique<flow::FlowPipeline>(config);
}

}  // namespace reckon
