#include "reckon/core/pipelines/odometry_pipeline.h"

#include <utility>

#include "reckon/core/base/archive.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/legacy/convert.h"
#include "reckon/core/maps/localiser.h"
#include "reckon/core/odometry/base_odometry.h"
#include "reckon/core/pipelines/input_stage.h"
#include "reckon/core/pipelines/lens_learner.h"
#include "reckon/core/places/place_memory.h"

namespace reckon {
namespace {

class OdometryPipeline final : public Pipeline {
 public:
  OdometryPipeline(const PipelineConfig& config, const OdometryOptions& options,
                   const Odometry::RecipeFactory& make_recipe)
      : session_{config.kind, config.rig, config.options},
        rig_(config.rig),
        input_(config, rig_),
        lens_(rig_.cameras[0], rig_.camera_is_guess),
        odometry_(rig_, input_.masks(), options, config.options.seed, make_recipe) {
    if (config.options.places)
      places_.emplace(query_frame_, config.options.mapping ? std::optional(Spill()) : std::nullopt);
    if (config.map) localiser_.emplace(config.map, query_frame_, config.map_guess);
    if (rig_.base_from_camera) base_.emplace(rig_);
  }

  absl::StatusOr<Estimate> Track(Frame frame) override {
    const std::optional<int64_t> last_ns = odometry_.trajectory().last_timestamp_ns();
    RECKON_RETURN_IF_ERROR(input_.Check(frame, odometry_.recipe(), last_ns));
    Refine();
    Estimate estimate{frame.timestamp_ns};
    input_.Prepare(frame, last_ns, odometry_.recipe(), odometry_.window().map(), estimate);
    const bool recognises = places_ || localiser_;
    if (recognises) query_frame_.Show(frame.images[0]);
    const bool wants_landmarks = frame.outputs.landmarks;
    const Located* located = odometry_.Track(std::move(frame), input_.quality(), estimate);
    if (located != nullptr && estimate.state != TrackingState::kLost) {
      if (wants_landmarks) estimate.landmarks = located->found.Report(located->fit);
      if (recognises && IsMeasured(estimate.state))
        query_frame_.Saw(located->found.ids, located->found.matches, located->FitOfFirstCamera());
    }
    lens_.Review(located, estimate);
    if (base_) base_->Complete(located != nullptr ? &odometry_.pose_errors() : nullptr, estimate);
    if (places_) places_->Correct(estimate);
    if (localiser_) localiser_->Report(estimate);
    refinement_due_ = true;
    return estimate;
  }

  void Refine() override {
    if (!std::exchange(refinement_due_, false)) return;
    const double length_factor = odometry_.Refine();
    if (places_) places_->Work();
    if (localiser_) localiser_->Work();
    lens_.Refine(length_factor, odometry_);
  }

  absl::StatusOr<std::vector<PredictedPose>> AddImu(std::span<const ImuSample> samples,
                                                    bool predict) override {
    if (!rig_.imu)
      return FieldError("samples", "the rig has no IMU", absl::StatusCode::kFailedPrecondition);
    RECKON_RETURN_IF_ERROR(ImuBuffer::Check(samples));
    Refine();
    return odometry_.AddImu(samples, predict);
  }

  absl::Status AddWheels(std::span<const WheelSample> samples) override {
    if (!rig_.wheels)
      return FieldError("samples", "the rig has no wheels", absl::StatusCode::kFailedPrecondition);
    return odometry_.AddWheels(samples);
  }

  void Reset() override {
    refinement_due_ = false;
    input_.Reset();
    odometry_.Reset();
  }

  std::function<PlaceMap()> SnapshotMap() override {
    Refine();
    return places_ ? places_->Snapshot() : nullptr;
  }

  std::shared_ptr<Survey> SnapshotSurvey() override {
    Refine();
    return places_ ? std::make_shared<Survey>(places_->TakeStock()) : nullptr;
  }

  std::map<uint64_t, std::string> SpilledPlaces() override {
    Spill* spill = places_ ? places_->spill() : nullptr;
    return spill != nullptr ? spill->Waiting() : std::map<uint64_t, std::string>();
  }

  void ReleaseSpilledPlaces(uint64_t below) override {
    if (Spill* spill = places_ ? places_->spill() : nullptr) spill->Release(below);
  }

  std::string Save() override {
    std::string state = SaveRest();
    Archive archive(state);
    if (places_) places_->atlas().PersistSlots(archive);
    return state;
  }

  PartedState SaveInParts(uint64_t after_revision) override {
    std::string rest = SaveRest();
    if (!places_) return {std::move(rest)};
    return {std::move(rest), places_->atlas().SaveSlots(after_revision),
            places_->atlas().revision()};
  }

  absl::Status Restore(std::string_view state) override { return Read(state, nullptr); }
  absl::Status RestoreFromParts(const PartedState& state) override {
    return Read(state.rest, &state.parts);
  }

 private:
  void Persist(Archive& archive) {
    uint32_t version = Archive::kVersion;
    archive(version, input_, lens_);
    if (archive.ok()) archive(odometry_);
    if (archive.ok() && places_) archive(*places_);
    if (archive.ok() && base_) archive(*base_);
    if (archive.ok() && localiser_) archive(*localiser_);
  }

  std::string SaveRest() {
    Refine();
    std::string state;
    // About what an image pipeline needs; growing to it would copy everything twice.
    state.reserve(size_t{1} << 20);
    Archive archive(state);
    Persist(archive);
    return state;
  }

  // Without `parts`, they follow in `state`.
  absl::Status Read(std::string_view state, legacy::Parts parts) {
    uint32_t version = 0;
    Archive(state, 0)(version);
    if (version > Archive::kVersion)
      return absl::FailedPreconditionError("the checkpoint is of a newer release");
    const absl::Status damaged = absl::DataLossError("the checkpoint is damaged");
    if (version < Archive::kVersion) {
      const auto converted = legacy::Convert(session_, state, parts);
      return converted ? RestoreFromParts(*converted) : damaged;
    }
    Archive archive(state, version);
    Persist(archive);
    if (places_ && archive.ok() && parts == nullptr) places_->atlas().PersistSlots(archive);
    if (places_ && archive.ok() && parts != nullptr)
      archive.Require(places_->atlas().RestoreSlots(*parts));
    return archive.ok() && archive.at_end() ? absl::OkStatus() : damaged;
  }

  const legacy::Session session_;
  // Only a guessed camera changes.
  Rig rig_;
  InputStage input_;
  LensLearner lens_;
  Odometry odometry_;
  QueryFrame query_frame_{rig_.cameras[0], input_.masks()[0]};
  std::optional<PlaceMemory> places_;
  std::optional<Localiser> localiser_;
  std::optional<BaseOdometry> base_;
  bool refinement_due_ = false;
};

}  // namespace

std::unique_ptr<Pipeline> MakeOdometryPipeline(const PipelineConfig& config,
                                               OdometryOptions options,
                                               const Odometry::RecipeFactory& make_recipe) {
  options.window.has_wheels = config.rig.wheels.has_value();
  options.max_imu_buffer_s = config.options.max_imu_buffer_s;
  return std::make_unique<OdometryPipeline>(config, options, make_recipe);
}

}  // namespace reckon
