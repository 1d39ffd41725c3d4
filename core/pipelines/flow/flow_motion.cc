#include "reckon/core/pipelines/flow/flow_motion.h"

#include "reckon/core/base/median.h"
#include "reckon/core/mapping/motion_model.h"
#include "reckon/core/pipelines/flow/flow_pose.h"

namespace reckon::flow {
namespace {

constexpr int kMinSamples = 50;
constexpr double kMinAgreement = 0.3;
// A good vector's error, which grows with its length.
constexpr double kNoisePx = 0.15;
constexpr double kNoisePerMotion = 0.01;
// A translation that moves the median point less than this many pixels is taken as none.
constexpr double kRestShiftPx = 0.1;

}  // namespace

std::optional<FlowMotion::Samples> FlowMotion::Sample(const FlowField& flow) {
  if (source_.is_built_in() && !source_.HasTexture()) return std::nullopt;
  Samples samples;
  for (const Vector2& pixel : source_.SamplePixels()) {
    const std::optional<Vector2> reached = FollowFlow(flow, camera_, pixel);
    const std::optional<Vector3> bearing = camera_.Unproject(pixel);
    if (!reached || !bearing) continue;
    const double noise_px = kNoisePx + kNoisePerMotion * (*reached - pixel).norm();
    const std::optional<Sighting> sighting =
        Sighting::Of(camera_, *reached, Matrix2::Identity() / noise_px);
    if (!sighting) continue;
    const auto [landmark, rigidness] =
        depths_.has_depths() ? depths_.PointOn(*bearing, 2 * noise_px / camera_.focal_length())
                             : std::pair(Landmark{Vector3::Zero(), *bearing}, 0.0);
    samples.matches.push_back({landmark, *sighting});
    samples.rigidness.push_back(rigidness);
  }
  if (samples.matches.size() < kMinSamples) return std::nullopt;
  return samples;
}

std::optional<FlowMotion::Step> FlowMotion::FromDepths(const FlowField& flow,
                                                       const Rigid& expected) {
  const std::optional<Samples> samples = depths_.has_depths() ? Sample(flow) : std::nullopt;
  const std::optional<PoseFit> mode =
      samples ? PoseByMeanShift(samples->matches, samples->rigidness, expected, random_)
              : std::nullopt;
  if (!mode) return std::nullopt;
  std::vector<LandmarkMatch> rigid;
  std::vector<double> inverse_distances;
  for (size_t i = 0; i < samples->matches.size(); ++i) {
    if (samples->rigidness[i] < 0.5) continue;
    rigid.push_back(samples->matches[i]);
    inverse_distances.push_back(rigid.back().landmark.inverse_distance);
  }
  std::optional<PoseFit> fit =
      RefinePose(rigid, mode->world_from_camera,
                 {.robust_scale = 1, .max_iterations = options_.refine_pose ? 10 : 0});
  if (!fit || fit->inliers <
                  std::max<double>(kMinSamples, kMinAgreement * static_cast<double>(rigid.size())))
    return std::nullopt;
  fit->covariance = mode->covariance;
  Vector3& translation = fit->world_from_camera.translation;
  if (translation.norm() * RoughMedian(inverse_distances) * camera_.focal_length() < kRestShiftPx)
    translation.setZero();
  return Step{*std::move(fit), static_cast<int>(rigid.size())};
}

std::optional<FlowMotion::Step> FlowMotion::FromEpipolarGeometry(
    const FlowField& flow, double expected_length, const std::optional<GroundPlane>& ground) {
  depths_.Clear();
  const std::optional<Samples> samples = Sample(flow);
  if (!samples) return std::nullopt;
  const EpipolarStart start = StartFromEpipolarGeometry(samples->matches, random_);
  if (start.agreement < 0.5) return std::nullopt;
  Step step{{start.from_from_to, MotionModel::Uncertainty(0.005)},
            static_cast<int>(samples->matches.size())};
  step.fit.inliers = static_cast<int>(start.agreement * step.samples);
  if (start.parallax == 0) return step;

  Vector3& translation = step.fit.world_from_camera.translation;
  translation *= expected_length > 0 ? expected_length : 2 * start.parallax;
  if (ground) {
    GroundPlane trial = *ground;
    trial.ForgetScale();
    trial.Travelled(translation);
    Add(flow, step.fit.world_from_camera);
    translation *= trial.Measure(depths_.LevelSurfaces(trial)).value_or(1);
    step.found_road = trial.scale_is_measured();
    depths_.Clear();
  }
  return step;
}

void FlowMotion::Add(const FlowField& flow, const Rigid& from_from_to) {
  const FiskParameters in_pixels = fisk();
  const auto on_grid = [this](double value, int power) {
    return static_cast<float>(value * std::pow(grid_.scale(), power));
  };
  const ResidualModel model{std::log(on_grid(in_pixels.a1, 2)),
                            on_grid(in_pixels.a2, -1),
                            on_grid(in_pixels.b2, 0),
                            on_grid(in_pixels.b1, -1),
                            on_grid(FiskParameters::kMinMagnitude, 1),
                            on_grid(FiskParameters::kMaxMagnitude, 1),
                            on_grid(options_.outlier_ratio, 0),
                            options_.gaussian_residuals,
                            options_.maximum_likelihood};
  depths_.Add(grid_.Pack(flow), from_from_to.Inverse(), model, random_);
}

}  // namespace reckon::flow
