#include "reckon/core/pipelines/pipeline_base.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/base/time.h"
#include "reckon/core/checks/piled_features.h"
#include "reckon/core/inertial/persist.h"
#include "reckon/core/legacy/convert.h"
#include "reckon/core/mapping/change_of_camera.h"
#include "reckon/core/pipelines/stage_clock.h"
#include "reckon/core/places/place_memory.h"
#include "reckon/core/vision/affine_patch.h"

namespace reckon {
namespace {

// After this long without a pose the camera may be anywhere, and more doubt would only overflow.
constexpr double kLongestUncertainS = 60;
// An IMU does not lead from a pose that is older than this to one that is found again.
constexpr double kLongestInertialS = 5;

}  // namespace

PipelineBase::PipelineBase(const PipelineConfig& config, double imu_history_s)
    : kind_(config.kind),
      all_options_(config.options),
      rig_(config.rig),
      random_{config.options.seed},
      still_regions_(camera().width(), camera().height()),
      lens_(camera(), rig_.camera_is_guess) {
  if (rig_.imu) imu_.emplace(*rig_.imu, config.options.max_imu_buffer_s, imu_history_s);
  for (const GrayImage& mask : config.masks) masks_.emplace_back(mask, AffinePatch::kMargin);
  for (const Camera& each : rig_.cameras) borders_.emplace_back(each.width(), each.height());
  if (config.options.places) places_ = std::make_unique<PlaceMemory>(camera(), masks_[0]);
}

PipelineBase::~PipelineBase() = default;

absl::Status PipelineBase::Check(const Frame& frame) const {
  RECKON_RETURN_IF_ERROR(CheckFrame(frame, rig_));
  if (frame.depth && !takes_depth()) {
    return FieldError(
        "depth", absl::StrCat("the ", PipelineName(kind_), " pipeline takes no depth; rgbd does"));
  }
  const InputKind kind = InputKindOf(frame);
  const std::optional<int64_t> last_ns = trajectory_.last_timestamp_ns();
  if (kind == InputKind::kNone) {
    if (!Accepts(InputKind::kFlow) || last_ns) {
      return FieldError(InputField(input_kind_), "the frame is empty");
    }
  } else if (!Accepts(kind)) {
    return FieldError(InputField(kind), absl::StrCat("the ", PipelineName(kind_),
                                                     " pipeline does not take this input"));
  } else if (places_ && kind != InputKind::kImages) {
    return FieldError(InputField(kind), "places are known by their looks, so they need images");
  } else if (input_kind_ != InputKind::kNone && kind != input_kind_) {
    return FieldError(InputField(kind),
                      absl::StrCat("this session streams ", InputField(input_kind_),
                                   "; reset it to change that"));
  }
  if (last_ns && frame.timestamp_ns <= *last_ns) {
    return FieldError(
        "timestamp_ns",
        absl::StrCat(frame.timestamp_ns, " is not later than the previous frame's ", *last_ns),
        absl::StatusCode::kOutOfRange);
  }
  return absl::OkStatus();
}

absl::StatusOr<Estimate> PipelineBase::Track(Frame frame) {
  RECKON_RETURN_IF_ERROR(Check(frame));
  Refine();
  input_kind_ = InputKindOf(frame);
  Estimate estimate;
  estimate.timestamp_ns = frame.timestamp_ns;
  if (const std::optional<int64_t> last_ns = trajectory_.last_timestamp_ns())
    clock_.Review(SecondsBetween(*last_ns, frame.timestamp_ns), estimate.warnings);
  wants_landmarks_ = frame.outputs.landmarks;
  Prepare(frame, estimate);
  const Matrix6 covariance = Measure(std::move(frame), estimate);
  trajectory_.Append(covariance, estimate);
  lens_.Review(estimate);
  if (!estimate.motion) lens_.Break();
  if (!IsMeasured(estimate.state)) seen_.reset();
  if (seen_ && estimate.motion) seen_->step = estimate.motion->previous_from_current.Minus({});
  if (imu_) {
    imu_->Review(estimate, HasRecentPose(estimate.timestamp_ns) ? motion_.newest().timestamp_ns
                                                                : estimate.timestamp_ns);
  }
  if (places_) places_->Correct(estimate);
  refinement_due_ = true;
  return estimate;
}

void PipelineBase::Prepare(Frame& frame, Estimate& estimate) {
  quality_.clear();
  mask_has_changed_ = false;
  for (size_t i = 0; i < frame.features.size(); ++i) {
    if (std::optional<Warning> warning = DropPiledFeatures(rig_.cameras[i], i, frame.features[i])) {
      estimate.warnings.push_back(*std::move(warning));
    }
  }
  if (frame.images.empty()) return;
  StageClock clock(estimate.stages);
  FollowBorders(frame);
  for (GrayImage& image : frame.images) quality_.push_back(Condition(image));
  Retouch(frame);
  if (still_regions_.Update(frame.images[0], quality_[0])) {
    still_regions_.ExcludeFrom(masks_[0]);
    mask_has_changed_ = true;
  }
  if (std::optional<Warning> warning = borders_[0].Describe(still_regions_.Describe()))
    estimate.warnings.push_back(*std::move(warning));
  if (places_) places_->Show(frame.images[0]);
  clock.Finished("conditioning");
}

void PipelineBase::FollowBorders(const Frame& frame) {
  for (size_t i = 0; i < frame.images.size(); ++i) {
    if (!borders_[i].Update(frame.images[i])) continue;
    borders_[i].ExcludeFrom(masks_[i]);
    mask_has_changed_ = true;
  }
}

void PipelineBase::DropMaskedPoints(LocalMap& map) const {
  if (!mask_has_changed_ || !masks_[0].excludes_cells()) return;
  map.EraseIf([this](const MapPoint& point) {
    const auto pixel =
        camera().Project(point.SightingFrom(point.observations.back().keyframe)->bearing);
    return pixel && camera().Contains(*pixel) && !masks_[0].Allows(*pixel);
  });
}

void PipelineBase::Refine() {
  if (!std::exchange(refinement_due_, false)) return;
  RefineLast();
  if (places_) places_->Work();
  if (seen_) LearnLens();
}

void PipelineBase::Saw(const FoundLandmarks& found, const PoseFit& fit, Estimate& estimate) {
  if (wants_landmarks_) estimate.landmarks = found.Report(fit);
  if (places_) places_->Saw(found.ids, found.matches, fit);
  seen_ = {fit.world_from_camera};
  for (size_t i = 0; i < found.matches.size(); ++i) {
    const auto& [landmark, sighting] = found.matches[i];
    Matrix23 by_ray;
    if (!fit.is_inlier[i] || !camera().Project(sighting.bearing, &by_ray)) continue;
    seen_->points.push_back({found.ids[i], found.pixels[i],
                             sighting.whitening.norm() / by_ray.norm(),
                             landmark.InverseDistanceFrom(fit.world_from_camera)});
  }
}

void PipelineBase::LearnLens() {
  lens_.Add(*std::exchange(seen_, std::nullopt));
  // Only at a keyframe is all that the old camera made in the map.
  LocalMap* map = map_of_one_camera();
  if (map == nullptr || map->empty() ||
      map->keyframes().back().timestamp_ns != motion_.newest().timestamp_ns)
    return;
  if (const std::optional<Camera> better = lens_.TakeBetterCamera()) {
    ChangeCamera(camera(), *better, *map);
    rig_.cameras[0] = *better;
    CameraHasChanged();
  }
}

absl::StatusOr<std::vector<PredictedPose>> PipelineBase::AddImu(std::span<const ImuSample> samples,
                                                                bool predict) {
  if (!imu_)
    return FieldError("samples", "the rig has no IMU", absl::StatusCode::kFailedPrecondition);
  RECKON_RETURN_IF_ERROR(ImuBuffer::Check(samples));
  Refine();
  const std::deque<ImuSample>& known = imu_->buffer().samples();
  std::optional<int64_t> known_ns =
      known.empty() ? std::nullopt : std::optional(known.back().timestamp_ns);
  imu_->Add(samples);
  // The newest sample was stamped ahead and is gone, so what is new lies before it.
  if (known_ns && known.back().timestamp_ns < *known_ns) {
    known_ns = known.size() > samples.size()
                   ? std::optional(known[known.size() - samples.size() - 1].timestamp_ns)
                   : std::nullopt;
  }
  const std::optional<int64_t> frame_ns = trajectory_.last_timestamp_ns();
  if (!predict || !frame_ns) return std::vector<PredictedPose>();
  return PredictAhead({*frame_ns, trajectory_.last_pose()}, known_ns);
}

void PipelineBase::Reset() {
  refinement_due_ = false;
  seen_.reset();
  input_kind_ = InputKind::kNone;
  trajectory_.Restart();
  motion_.Clear();
  measured_ns_.reset();
  if (imu_) imu_->Restart();
  Forget();
}

void PipelineBase::PersistAll(Archive& archive) {
  archive(random_, clock_, trajectory_, motion_, measured_ns_, input_kind_);
  archive.Require(input_kind_ >= InputKind::kNone && input_kind_ <= InputKind::kFlow &&
                  (input_kind_ == InputKind::kNone || Accepts(input_kind_)));
  if (imu_) archive(*imu_);
  archive(still_regions_, lens_);
  for (FixedBorder& border : borders_) archive(border);
  if (archive.ok() && archive.reading()) {
    for (size_t i = 0; i < borders_.size(); ++i) borders_[i].ExcludeFrom(masks_[i]);
    still_regions_.ExcludeFrom(masks_[0]);
    rig_.cameras[0] = lens_.camera();
  }
  if (archive.ok()) Persist(archive);
  if (archive.ok() && places_) archive(*places_);
}

std::string PipelineBase::SaveRest() {
  Refine();
  std::string state;
  // About what an image pipeline needs; growing to it would copy everything twice.
  state.reserve(size_t{1} << 20);
  Archive archive(state);
  uint32_t version = Archive::kVersion;
  archive(version);
  PersistAll(archive);
  return state;
}

std::string PipelineBase::Save() {
  std::string state = SaveRest();
  Archive archive(state);
  if (places_) places_->atlas().PersistSlots(archive);
  return state;
}

PartedState PipelineBase::SaveInParts(uint64_t after_revision) {
  std::string rest = SaveRest();
  if (!places_) return {std::move(rest)};
  return {std::move(rest), places_->atlas().SaveSlots(after_revision), places_->atlas().revision()};
}

absl::Status PipelineBase::Restore(std::string_view state) { return Read(state, nullptr); }

absl::Status PipelineBase::RestoreFromParts(const PartedState& state) {
  return Read(state.rest, &state.parts);
}

std::function<PlaceMap()> PipelineBase::SnapshotMap() {
  Refine();
  return places_ ? places_->Snapshot() : nullptr;
}

absl::Status PipelineBase::Read(std::string_view state,
                                const std::map<uint32_t, std::string>* parts) {
  uint32_t version = 0;
  Archive(state, 0)(version);
  if (version > Archive::kVersion)
    return absl::FailedPreconditionError("the checkpoint is of a newer release");
  const absl::Status damaged = absl::DataLossError("the checkpoint is damaged");
  if (version < Archive::kVersion) {
    const auto converted = legacy::Convert({kind_, rig_, all_options_}, state, parts);
    return converted ? RestoreFromParts(*converted) : damaged;
  }
  Archive archive(state, version);
  archive(version);
  PersistAll(archive);
  if (places_ && archive.ok() && parts == nullptr) places_->atlas().PersistSlots(archive);
  if (places_ && archive.ok() && parts != nullptr)
    archive.Require(places_->atlas().RestoreSlots(*parts));
  return archive.ok() && archive.at_end() ? absl::OkStatus() : damaged;
}

Rigid PipelineBase::Guess(int64_t timestamp_ns) const {
  return motion_.size() > 0 ? motion_.Predict(timestamp_ns) : trajectory_.last_pose();
}

bool PipelineBase::HasRecentPose(int64_t timestamp_ns) const {
  return motion_.size() > 0 &&
         SecondsBetween(motion_.newest().timestamp_ns, timestamp_ns) <= kLongestInertialS;
}

std::vector<ImuInterval> PipelineBase::ImuSinceLastPose(int64_t timestamp_ns) const {
  if (!HasRecentPose(timestamp_ns) || !imu_ || imu_->monitor().gyroscope_fault() != ImuFault::kNone)
    return {};
  return imu_->buffer().Between(motion_.newest().timestamp_ns, timestamp_ns);
}

std::vector<ImuInterval> PipelineBase::SoundImuSinceLastPose(int64_t timestamp_ns) const {
  if (imu_->monitor().accelerometer_fault() != ImuFault::kNone || imu_->clock_has_jumped())
    return {};
  return ImuSinceLastPose(timestamp_ns);
}

void PipelineBase::Rescaled(double factor) {
  motion_.Scale(factor);
  trajectory_.Scale(factor);
  // The views so far are only first values for a fit, which a small change does not spoil.
  if (std::abs(std::log(factor)) < 0.05) return;
  lens_.Break();
  seen_.reset();
}

void PipelineBase::Measured(TrackingState state, const Rigid& pose, Estimate& estimate) {
  estimate.state = state;
  estimate.world_from_camera = pose;
  motion_.Add({estimate.timestamp_ns, pose});
  measured_ns_ = estimate.timestamp_ns;
}

Matrix6 PipelineBase::Coast(const Rigid& guess, double max_coast_s, Estimate& estimate) {
  const double seconds = measured_ns_ ? SecondsBetween(*measured_ns_, estimate.timestamp_ns) : 0;
  const bool coasts = measured_ns_ && seconds <= max_coast_s;
  estimate.state = coasts ? TrackingState::kCoasting : TrackingState::kLost;
  estimate.world_from_camera = coasts ? guess : trajectory_.last_pose();
  return MotionModel::Uncertainty(std::min(seconds, kLongestUncertainS));
}

bool PipelineBase::StartedAfresh(TrackingState state, Estimate& estimate) {
  if (!measured_ns_) {
    Measured(state, estimate.world_from_camera, estimate);
    return true;
  }
  if (estimate.state == TrackingState::kLost) motion_.Clear();
  motion_.Add({estimate.timestamp_ns, estimate.world_from_camera});
  trajectory_.Break();
  return false;
}

void PipelineBase::ReportScale(bool is_measured, Estimate& estimate) {
  estimate.metric_scale = is_measured;
  if (is_measured) return;
  estimate.warnings.push_back({WarningCode::kScaleNotMeasured,
                               "lengths are a guess until the road has been seen in motion"});
}

void PipelineBase::WarnOfFewTracks(int needed, Estimate& estimate) {
  estimate.warnings.push_back(
      {WarningCode::kFewTracks,
       absl::StrCat(estimate.tracks.inliers, " of ", estimate.tracks.matched,
                    " matched tracks agree, and a pose needs ", needed)});
}

}  // namespace reckon
