#include "reckon/core/pipelines/flow/flow_pipeline.h"

#include <utility>

#include "reckon/core/base/field_error.h"
#include "reckon/core/geometry/persist.h"
#include "reckon/core/odometry/monocular_recipe.h"
#include "reckon/core/pipelines/flow/flow_tracker.h"
#include "reckon/core/pipelines/odometry_pipeline.h"
#include "reckon/core/tracking/epipolar_tracker.h"
#include "reckon/core/tracking/road_scale.h"
#include "reckon/core/tracking/road_tracker.h"

namespace reckon::flow {
namespace {

// How far away a road's scenery is taken to be at first, in heights of the camera.
constexpr double kTypicalHeights = 10;
// Chained flow loses the unit this many times as fast as tracked corners do.
constexpr double kChainedDrift = 4;
// The depths came from the same few flows, so this share of a motion that nothing else checks may
// be a turn taken for a shift.
constexpr double kSlip = 0.3;

// Two frames of flow cannot tell a small turn from a shift, nor hold a scale for long. Landmarks
// that last can, so the flow's pose is one hypothesis among theirs.
class FlowRecipe final : public MonocularRecipe {
 public:
  FlowRecipe(Odometry& loop, const FlowOptions& options)
      : MonocularRecipe(loop, [this](InputKind kind) { return MakeTracker(kind); }),
        motion_(loop.camera(), loop.masks()[0], options, loop.random()) {
    if (loop.rig().camera_height_m) ground_.emplace(*loop.rig().camera_height_m);
  }

 private:
  bool Accepts(InputKind kind) const override { return kind != InputKind::kFeatures; }
  bool TrustsMap() const override { return ground_.has_value(); }

  std::unique_ptr<Tracker> MakeTracker(InputKind kind) {
    const Camera& camera = loop().camera();
    const Mask& mask = loop().masks()[0];
    chains_flow_ = kind != InputKind::kImages || !loop().refines_poses();
    if (chains_flow_) return std::make_unique<FlowTracker>(camera, mask, flow_, motion_);
    if (ground_) return std::make_unique<RoadTracker>(camera, mask, VehicleOptions(), *ground_);
    return std::make_unique<EpipolarTracker>(camera, mask, MonoOptions().target_tracks);
  }

  void Load(Frame frame, std::span<const ImageQuality> quality, StageClock& clock) override {
    outputs_ = frame.outputs;
    found_road_ = false;
    step_.reset();
    motion_.source().Load(frame);
    flow_ = !loop().map().empty() && !loop().is_blind() ? motion_.source().Flow() : std::nullopt;
    clock.Finished("flow");
    MonocularRecipe::Load(std::move(frame), quality, clock);
    if (loop().map().empty()) return;
    last_ = loop().motion().newest();
    // After a frame without a pose, the flow does not lead from the last pose.
    if (chains_flow_ && last_.timestamp_ns != loop().trajectory().last_timestamp_ns())
      flow_.reset();
  }

  std::optional<Located> Locate(const Prediction& prediction, TrackCounts& counts,
                                StageClock& clock) override {
    const LocalMap& map = loop().map();
    // A session of an earlier release may have a pose but no landmarks.
    const bool is_final = !loop().refines_poses() || loop().keyframe_points() == 0 ||
                          (chains_flow_ && ground_ && map.keyframes().size() == 1);
    const Rigid expected = last_.world_from_camera.Inverse() * prediction.pose.world_from_camera;
    std::optional<FlowMotion::Step> step =
        flow_ ? motion_.FromDepths(*flow_, expected) : std::nullopt;
    if (!step && flow_ && is_final) {
      step = motion_.FromEpipolarGeometry(*flow_, expected.translation.norm(), ground_);
      if (step && ground_) ground_->ForgetScale();
    }
    clock.Finished("pose");

    std::optional<Located> located;
    std::optional<Rigid> by_flow;
    if (step) by_flow = last_.world_from_camera.Plus(step->fit.world_from_camera.Minus({}));
    if (!is_final) {
      located = MonocularRecipe::Locate({prediction.pose, by_flow ? by_flow : prediction.fallback},
                                        counts, clock);
    } else if (step) {
      found_road_ = step->found_road;
      counts = {0, step->samples, step->fit.inliers};
      located = {.found = tracker().Find(map, *by_flow), .slip_sigma = kSlip};
      located->fit =
          RefinePose(located->found.matches, *by_flow, {.max_iterations = 0})
              .value_or(PoseFit{*by_flow, {}, std::vector<bool>(located->found.ids.size())});
      located->fit.covariance = step->fit.covariance / 2;
    }
    if (located && ground_) located->scale_sigma = ground_->scale_sigma();
    return located;
  }

  bool CanMap() override {
    return !loop().is_blind() && (!motion_.source().is_built_in() || motion_.source().HasTexture());
  }

  void BeginMap() override {
    flow_.reset();
    motion_.depths().Clear();
    if (ground_) ground_->ForgetScale();
  }

  void Report(Estimate& estimate, StageClock& clock) override {
    if (ground_) ReportRoadScale(ground_->scale_is_measured() || found_road_, estimate);
    const bool has_pose =
        !loop().map().empty() && loop().motion().newest().timestamp_ns == estimate.timestamp_ns;
    if (!has_pose && !chains_flow_) return motion_.source().Retract();
    if (!has_pose || !flow_) return motion_.depths().Clear();

    step_ = last_.world_from_camera.Inverse() * estimate.world_from_camera;
    if (estimate.state == TrackingState::kRotationOnly) step_->translation.setZero();
    if (!outputs_.depth && !outputs_.rigidness) return;
    UpdateDepths();
    const DepthWindow& depths = motion_.depths();
    if (outputs_.depth)
      estimate.depth = {last_.timestamp_ns, motion_.grid().OverCameraImage(depths.Depth())};
    if (outputs_.rigidness && depths.has_depths())
      estimate.rigidness = {last_.timestamp_ns, motion_.grid().OverCameraImage(depths.rigidness())};
    clock.Finished("depth");
  }

  void UpdateDepths() {
    if (flow_) motion_.Add(*std::exchange(flow_, std::nullopt), *step_);
  }

  PoseFit Confirm(const Located& located) override {
    if (step_) {
      UpdateDepths();
      motion_.depths().Advance();
    }
    return MonocularRecipe::Confirm(located);
  }

  void AddFactors(const Located& located, const PoseFit& kept) override {
    MonocularRecipe::AddFactors(located, kept);
    // The window keeps the unit that the depths have, and the first step's is the road's.
    if (!chains_flow_ || !ground_ || loop().map().keyframes().size() != 2) return;
    for (const uint64_t id : located.found.InlierIds(kept)) loop().window().map().Triangulate(id);
  }

  void StartLandmark(const SightedFeature& feature) override {
    double inverse_distance = loop().inverse_depth();
    if (motion_.depths().has_depths() && (chains_flow_ || loop().keyframe_points() == 0)) {
      const auto [landmark, rigidness] = motion_.depths().PointOn(feature.sighting.bearing, 0);
      if (rigidness > 0.5)
        inverse_distance = std::max(landmark.inverse_distance, inverse_distance / 4);
    }
    loop().window().StartLandmark(feature.id, feature.sighting, inverse_distance);
  }

  // Flow on the road fails first, in large steps and poor light. So patches give it if they can.
  void Calibrate() override {
    if (!ground_) return;
    const LocalMap& map = loop().map();
    FollowRoad(map, chains_flow_ ? kChainedDrift : 1, *ground_);
    std::optional<double> factor;
    if (!chains_flow_)
      factor = ground_->Measure(RoadCandidates(map, *ground_, loop().camera(), tracker()));
    if (!factor && motion_.depths().has_depths())
      factor = ground_->Measure(motion_.depths().LevelSurfaces(*ground_));
    if (factor) loop().Rescale(*factor);
  }

  void Rescaled(double factor) override { motion_.depths().Scale(factor); }

  void Forget() override {
    MonocularRecipe::Forget();
    motion_.source().Clear();
    motion_.depths().Clear();
  }

  void Persist(Archive& archive) override {
    archive(motion_);
    if (ground_) archive(*ground_);
    MonocularRecipe::Persist(archive);
  }

  FlowMotion motion_;
  std::optional<GroundPlane> ground_;
  // Whether the tracks come from the flow, and not from patches of images.
  bool chains_flow_ = true;

  // Of the frame at hand. The flow leads to it from the last pose, until the depths have it.
  Outputs outputs_;
  StampedPose last_;
  std::optional<FlowField> flow_;
  std::optional<Rigid> step_;
  bool found_road_ = false;
};

}  // namespace
}  // namespace reckon::flow

namespace reckon {

absl::StatusOr<std::unique_ptr<Pipeline>> CreateFlowPipeline(const PipelineConfig& config) {
  const FlowOptions& options = config.options.flow;
  RECKON_RETURN_IF_ERROR(WithinField("options.flow", options.Check()));
  OdometryOptions loop = MonocularOptions(options.refine_pose ? MonoOptions().window_keyframes : 0);
  const std::optional<double>& height = config.rig.camera_height_m;
  loop.assumed_depth = height ? flow::kTypicalHeights * *height : 1;
  loop.window.is_on_road = height.has_value();
  return MakePipelineOf<flow::FlowRecipe>(config, loop, options);
}

}  // namespace reckon
