#include "reckon/core/pipelines/rgbd/rgbd_pipeline.h"

#include <algorithm>
#include <utility>

#include "reckon/core/base/field_error.h"
#include "reckon/core/base/median.h"
#include "reckon/core/base/small_matrix.h"
#include "reckon/core/base/time.h"
#include "reckon/core/geometry/persist.h"
#include "reckon/core/odometry/monocular_recipe.h"
#include "reckon/core/pipelines/odometry_pipeline.h"
#include "reckon/core/pipelines/rgbd/joint_locator.h"

namespace reckon {
namespace {

// How long a pose is predicted in some directions before its state says more.
constexpr double kMaxPredictedS = 0.5;
// A sensor drops a frame now and then. After the second time, the map's scale rests on the image.
constexpr double kMissingDepthS = 0.5;
constexpr double kScaleLastsS = 10;
// A feature's range is one sample, and is off by more than a cell's mean.
constexpr double kRangeNoise = 2;
constexpr size_t kRangesForScale = 10;
// The share of `overruled_` that lasts from one frame to the next.
constexpr double kOverruledMemory = 0.85;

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

class RgbdRecipe final : public MonocularRecipe {
 public:
  RgbdRecipe(Odometry& loop, const RgbdOptions& options)
      : MonocularRecipe(loop, options.target_tracks),
        aligns_surfaces_(options.align_surfaces),
        surfaces_(loop.camera(), loop.masks()[0], loop.map()) {}

 private:
  bool Accepts(InputKind kind) const override { return kind == InputKind::kImages; }
  bool takes_depth() const override { return true; }
  bool has_ranges() const override { return is_metric_; }
  bool sees_surfaces() const override { return surfaces_.sees_surfaces(); }

  void Load(Frame frame, std::span<const ImageQuality> quality, StageClock& clock) override {
    depth_.reset();
    factor_due_.reset();
    fitted_.reset();
    is_constrained_by_features_ = false;
    if (frame.depth) depth_.emplace(*std::move(frame.depth), loop().camera());
    if (depth_ && IsUsable(*depth_, loop().camera())) {
      check_.Inspect(frame.images[0], depth_->metres(), loop().is_blind());
    } else {
      depth_.reset();
      check_.Miss();
    }
    surfaces_.Load(depth_ && aligns_surfaces_ && !check_.is_frozen() ? &*depth_ : nullptr);
    clock.Finished("depth");
    MonocularRecipe::Load(std::move(frame), quality, clock);
  }

  // Loose enough for any hand or robot, so that it holds only what nothing else does.
  PosePrior PriorOf(const Prediction& prediction) const {
    PosePrior prior{prediction.pose.world_from_camera};
    const StampedPose& last = loop().motion().newest();
    // A speed that nothing measures must fade, or the pose would run off along the wall.
    if (free_since_ns_ && !prediction.inertial_covariance)
      prior.world_from_camera = Interpolate(last.world_from_camera, prior.world_from_camera, 0.7);
    const double seconds =
        std::clamp(SecondsBetween(last.timestamp_ns, prediction.pose.timestamp_ns), 0.02, 2.0);
    const double metres = seconds * std::max(1.0, 0.5 * check_.usual_depth());
    prior.information << Vector3::Constant(std::pow(seconds, -2)),
        Vector3::Constant(std::pow(metres, -2));
    return prior;
  }

  std::optional<Located> Locate(const Prediction& prediction, TrackCounts& counts,
                                StageClock& clock) override {
    const int64_t now_ns = prediction.pose.timestamp_ns;
    prior_ = PriorOf(prediction);
    std::optional<JointPose> pose =
        JointLocator(loop(), tracker(), surfaces_, check_)
            .Locate(now_ns, prior_, [&](const std::optional<Rigid>& by_shape) {
              return MonocularRecipe::Locate(
                  {{now_ns, prior_.world_from_camera}, by_shape ? by_shape : prediction.fallback},
                  counts, clock);
            });
    if (check_.is_frozen()) depth_.reset();
    if (!pose) return std::nullopt;

    Located& located = pose->located;
    counts.matched = static_cast<int>(located.found.matches.size());
    counts.inliers = located.fit.inliers;
    located.alternatives = overruled_ =
        kOverruledMemory * overruled_ +
        (1 - kOverruledMemory) * pose->overruled * pose->overruled.transpose();
    located.scale_sigma = check_.distortion();
    is_constrained_by_features_ = pose->is_constrained_by_features;
    fitted_ = std::move(pose->surfaces);
    if (!is_metric_) factor_due_ = MeasureUnit(located);
    free_since_ns_ =
        pose->is_unconstrained ? std::optional(free_since_ns_.value_or(now_ns)) : std::nullopt;
    if (free_since_ns_) {
      located.state = SecondsBetween(*free_since_ns_, now_ns) < kMaxPredictedS
                          ? TrackingState::kTracking
                          : TrackingState::kCoasting;
    }
    return std::move(located);
  }

  std::optional<Range> RangeAt(const Vector2& pixel, const Vector3& bearing) const {
    if (!depth_) return std::nullopt;
    return depth_->RangeAt(pixel, bearing, kRangeNoise * surfaces_.noise() * check_.distrust());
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

  // The loop may have refused a pose that the surfaces fitted.
  bool CanMap() override {
    fitted_.reset();
    return MonocularRecipe::CanMap();
  }

  void BeginMap() override {
    is_metric_ = depth_ && !check_.is_frozen();
    free_since_ns_.reset();
    length_factor_.reset();
    if (is_metric_ && check_.usual_depth() > 0) loop().AssumeDepth(check_.usual_depth());
    surfaces_.Clear();
    surfaces_.Confirm(std::nullopt, {});
    surfaces_.AddKeyframe();
  }

  void Report(Estimate& estimate, StageClock& /*clock*/) override {
    if (depth_ && !check_.is_frozen()) depth_ns_ = estimate.timestamp_ns;
    estimate.length_factor = length_factor_;
    follows_new_unit_ = std::exchange(length_factor_, std::nullopt).has_value();
    const double without_s =
        depth_ns_ ? SecondsBetween(*depth_ns_, estimate.timestamp_ns) : HUGE_VAL;
    estimate.metric_scale = is_metric_ && check_.allows_metres() && without_s < kScaleLastsS;
    if (free_since_ns_) {
      estimate.warnings.push_back(
          {WarningCode::kUnconstrained,
           "neither features nor the shape of the view fix every direction, as before a bare wall; "
           "the covariance says which are predicted"});
    }
    if (without_s > kMissingDepthS && !check_.is_frozen()) {
      estimate.warnings.push_back({WarningCode::kDepthMissing,
                                   "frames come without depth, or with only scattered pixels of "
                                   "it, so the image alone is tracked"});
    }
    check_.Report(estimate.warnings);
  }

  PoseFit Confirm(const Located& located) override {
    surfaces_.Confirm(fitted_, prior_);
    return MonocularRecipe::Confirm(located);
  }

  bool NeedsKeyframe() const override {
    return factor_due_ || follows_new_unit_ || (is_metric_ && surfaces_.WantsKeyframe(fitted_));
  }

  void AddRange(uint64_t id, const Vector2& pixel, const Vector3& bearing) {
    if (const std::optional<Range> range = is_metric_ ? RangeAt(pixel, bearing) : std::nullopt)
      loop().window().Observe(id, SightingOfRange(bearing, *range), Sensor::kDepthMap);
  }

  void AddFactors(const Located& located, const PoseFit& kept) override {
    MonocularRecipe::AddFactors(located, kept);
    const FoundLandmarks& found = located.found;
    for (size_t i = 0; i < found.ids.size(); ++i) {
      if (kept.is_inlier[i])
        AddRange(found.ids[i], found.pixels[i], found.matches[i].sighting.bearing);
    }
    if (!is_metric_) return;
    Window& window = loop().window();
    if (const std::optional<PoseLink> link = surfaces_.AddKeyframe()) window.Link(*link);
    // A frame's errors of lens, shutter and depth are shared by its sightings, and a free
    // adjustment trades turn for shift to fit them. The tracked pose, which took the map as it was,
    // resists.
    const auto& [before_ns, before] = window.keyframes().last(2)[0];
    PoseLink tracked{before_ns, window.keyframes().back().timestamp_ns,
                     before.Inverse() * located.fit.world_from_camera, located.fit.covariance};
    if (depth_ && check_.distortion() == 0 && InvertPositiveDefinite(tracked.information))
      window.Link(tracked);
  }

  void StartLandmark(const SightedFeature& feature) override {
    MonocularRecipe::StartLandmark(feature);
    AddRange(feature.id, feature.pixel, feature.sighting.bearing);
  }

  void Calibrate() override {
    const double distrust = check_.distrust();
    // A few features, as on a bare object's edges, are likelier to be wrong than the depth.
    if (is_constrained_by_features_) check_.Learn(loop().map());
    if (check_.distrust() > distrust)
      loop().window().map().WidenRanges(check_.distrust() / distrust);
    if (!factor_due_) return;
    loop().Rescale(*factor_due_);
    length_factor_ = factor_due_;
    is_metric_ = true;
  }

  void Forget() override {
    MonocularRecipe::Forget();
    surfaces_.Clear();
    is_metric_ = false;
    length_factor_.reset();
    depth_ns_ = free_since_ns_ = std::nullopt;
    overruled_.setZero();
  }

  void Persist(Archive& archive) override {
    MonocularRecipe::Persist(archive);
    archive(surfaces_, check_, is_metric_, length_factor_, depth_ns_, free_since_ns_, overruled_);
  }

  const bool aligns_surfaces_;
  SurfaceTracker surfaces_;
  DepthCheck check_;
  // False while the map is one camera's, since it has seen no depth.
  bool is_metric_ = false;
  // For the next estimate.
  std::optional<double> length_factor_;
  std::optional<int64_t> depth_ns_;
  // From when some direction has been left unconstrained.
  std::optional<int64_t> free_since_ns_;
  // How something that moves has lately differed from the scene. It may yet hide what tells the two
  // apart, and be followed.
  Matrix6 overruled_ = Matrix6::Zero();

  // Of the frame at hand.
  std::optional<DepthMap> depth_;
  PosePrior prior_;
  std::optional<SurfaceFit> fitted_;
  std::optional<double> factor_due_;
  bool is_constrained_by_features_ = false;
  bool follows_new_unit_ = false;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Pipeline>> CreateRgbdPipeline(const PipelineConfig& config) {
  const RgbdOptions& options = config.options.rgbd;
  RECKON_RETURN_IF_ERROR(WithinField("options.rgbd", options.Check()));
  return MakePipelineOf<RgbdRecipe>(config, MonocularOptions(options.window_keyframes), options);
}

}  // namespace reckon
