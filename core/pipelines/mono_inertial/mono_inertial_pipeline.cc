#include "reckon/core/pipelines/mono_inertial/mono_inertial_pipeline.h"

#include <utility>

#include "reckon/core/base/field_error.h"
#include "reckon/core/geometry/persist.h"
#include "reckon/core/odometry/metric_unit.h"
#include "reckon/core/odometry/monocular_recipe.h"
#include "reckon/core/pipelines/odometry_pipeline.h"

namespace reckon {
namespace {

// What the accelerometer's own scale and vision's shared errors leave, however long the session.
constexpr double kSystematicSigma = 0.01;
// A larger correction of the scale than this is reported as a change of the unit.
constexpr double kNewUnit = 0.1;

// Every window with an IMU estimates the metre. This recipe makes it the map's unit.
class MonoInertialRecipe final : public MonocularRecipe {
 public:
  using MonocularRecipe::MonocularRecipe;

 private:
  const InertialChain& chain() const { return *loop().window().inertial(); }

  bool TrustsMap() const override { return is_metric_; }

  void BeginMap() override {
    is_metric_ = false;
    length_factor_.reset();
  }

  void Report(Estimate& estimate, StageClock& /*clock*/) override {
    is_metric_ = is_metric_ && chain().scale_sigma();
    estimate.metric_scale = is_metric_;
    if (is_metric_) estimate.scale_sigma = std::hypot(*chain().scale_sigma(), kSystematicSigma);
    estimate.length_factor = std::exchange(length_factor_, std::nullopt);
    if (is_metric_) return;
    estimate.warnings.push_back({WarningCode::kScaleNotMeasured,
                                 "lengths are not metres until the camera is seen to speed up and "
                                 "slow down: unless another "
                                 "warning names a fault, move it back and forth. Rest, turning on "
                                 "the spot and a constant speed show no scale"});
  }

  void Calibrate() override {
    const bool was_metric = is_metric_;
    const double sigma = chain().scale_sigma().value_or(1);
    is_metric_ = was_metric ? sigma < MetricUnit::kMaxSigma
                            : sigma < MetricUnit::kClaimSigma && chain().is_trusted();
    if (!is_metric_) return;
    const double factor = 1 / chain().newest()->mean.metre();
    loop().Rescale(factor);
    if (!was_metric || std::abs(std::log(factor)) > kNewUnit) length_factor_ = factor;
  }

  void Forget() override {
    MonocularRecipe::Forget();
    BeginMap();
  }

  void Persist(Archive& archive) override {
    MonocularRecipe::Persist(archive);
    archive(is_metric_, length_factor_);
  }

  bool is_metric_ = false;
  // For the next estimate.
  std::optional<double> length_factor_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Pipeline>> CreateMonoInertialPipeline(const PipelineConfig& config) {
  if (!config.rig.imu) return FieldError("rig.imu", "the mono_inertial pipeline needs an IMU");
  const MonoOptions& options = config.options.mono;
  RECKON_RETURN_IF_ERROR(WithinField("options.mono", options.Check()));
  return MakePipelineOf<MonoInertialRecipe>(config, MonocularOptions(options.window_keyframes),
                                            options.target_tracks);
}

}  // namespace reckon
