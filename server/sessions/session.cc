#include "reckon/server/sessions/session.h"

#include <google/protobuf/stubs/common.h>

#include "absl/strings/escaping.h"
#include "reckon/core/base/cpu_timer.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/maps/map.h"
#include "reckon/proto/drop_outputs.h"
#include "reckon/proto/enum_label.h"
#include "reckon/server/log.h"
#include "reckon/server/wire/wire.h"

namespace reckon::server {
namespace {

v1::RefusalReason ReasonOf(absl::StatusCode code) {
  switch (code) {
    case absl::StatusCode::kDataLoss:
      return v1::REFUSAL_REASON_UNDECODABLE;
    case absl::StatusCode::kResourceExhausted:
      return v1::REFUSAL_REASON_OVER_LIMIT;
    case absl::StatusCode::kOutOfRange:
      return v1::REFUSAL_REASON_TIMESTAMP_ORDER;
    case absl::StatusCode::kFailedPrecondition:
      return v1::REFUSAL_REASON_OUT_OF_TURN;
    case absl::StatusCode::kUnimplemented:
      return v1::REFUSAL_REASON_UNSUPPORTED;
    default:
      return v1::REFUSAL_REASON_INVALID_FIELD;
  }
}

bool WasMeasured(const v1::Estimate& estimate) {
  return IsMeasured(static_cast<TrackingState>(estimate.state()));
}

}  // namespace

v1::TrackResponse Refuse(const v1::TrackRequest& request, const absl::Status& status,
                         Metrics& metrics) {
  v1::TrackResponse response;
  v1::Refusal& refusal = *response.mutable_refusal();
  refusal.set_reason(ReasonOf(status.code()));
  refusal.set_field(FieldOf(status));
  refusal.set_message(std::string(status.message()));
  if (request.has_frame()) refusal.set_frame_timestamp_ns(request.frame().timestamp_ns());
  metrics.CountRefusal(EnumLabel(refusal.reason()));
  return response;
}

Session::Created Session::Open(const SessionKey& key, const std::string& owner,
                               const v1::OpenSession& open, const ServerOptions& options,
                               Metrics& metrics, std::shared_ptr<const Map> map) {
  return Make(CreatePipeline, key, owner, open, options, metrics, std::move(map));
}

Session::Created Session::Make(PipelineFactory create, const SessionKey& key,
                               const std::string& owner, const v1::OpenSession& open,
                               const ServerOptions& options, Metrics& metrics,
                               std::shared_ptr<const Map> map) {
  RECKON_ASSIGN_OR_RETURN(PipelineConfig config, ReadOpen(open, options.limits));
  if (open.has_map()) config.map = map ? std::move(map) : std::make_shared<const Map>();
  v1::OpenSession settled = WithDefaultsFilledIn(open, config);
  RECKON_ASSIGN_OR_RETURN(std::unique_ptr<Pipeline> pipeline, create(std::move(config)));
  return std::make_shared<Session>(key, owner, std::move(settled), std::move(pipeline), options,
                                   metrics);
}

Session::Session(SessionKey key, std::string owner, v1::OpenSession open,
                 std::unique_ptr<Pipeline> pipeline, const ServerOptions& options, Metrics& metrics)
    : options_(options),
      metrics_(metrics),
      key_(std::move(key)),
      owner_(std::move(owner)),
      open_(std::move(open)),
      pipeline_name_(PipelineName(static_cast<PipelineKind>(open_.pipeline()))),
      pipeline_(std::move(pipeline)) {
  description_.set_id(key_.id);
  // A message with a string that is not UTF-8 could not be read back.
  description_.set_tenant(google::protobuf::internal::IsStructurallyValidUTF8(key_.tenant)
                              ? key_.tenant
                              : absl::CHexEscape(key_.tenant));
  description_.set_label(open_.label());
  description_.set_pipeline(open_.pipeline());
  description_.set_live(open_.live());
  if (open_.has_map()) *description_.mutable_map() = open_.map();
  description_.set_attached(true);
  description_.set_created_unix_ns(UnixNanoseconds());
  description_.set_last_active_unix_ns(description_.created_unix_ns());
}

Session::~Session() = default;

std::optional<v1::TrackResponse> Session::Handle(const QueuedRequest& request,
                                                 Illustration* illustration) {
  v1::TrackResponse response;
  if (const absl::Status status = Dispatch(request, response, illustration); !status.ok()) {
    response = Refuse(request.message, status, metrics_);
  }
  const v1::Frame& frame = request.message.frame();
  response.set_key_frame_needed(response.has_refusal() ? HasH264(frame)
                                                       : h264_.IsKeyFrameDue(frame));
  response.set_sequence(++sequence_);
  response.set_checkpoint_sequence(stored_sequence_);
  Account(request.message, response);
  ++unsaved_.requests;
  unsaved_.frames += request.message.has_frame() ? 1 : 0;
  unsaved_.bytes += request.bytes;
  // Bytes that could not be read confirm nothing.
  const bool confirms = request.message.has_received_sequence() || !request.fault.ok();
  unconfirmed_.Confirm(confirms ? request.message.received_sequence() : sequence_);
  if (response.response_case() == v1::TrackResponse::RESPONSE_NOT_SET) return std::nullopt;
  if (response.has_closed()) {
    closed_ = response;
  } else if (confirms) {
    unconfirmed_.Add(response);
  }
  return response;
}

absl::Status Session::Dispatch(const QueuedRequest& request, v1::TrackResponse& response,
                               Illustration* illustration) {
  RECKON_RETURN_IF_ERROR(request.fault);
  const v1::TrackRequest& message = request.message;
  const std::lock_guard lock(pipeline_mutex_);
  if (request.skipped || message.frame().skip()) {
    return WithinField("frame", Skip(message.frame(), *response.mutable_skipped()));
  } else if (message.has_frame()) {
    return WithinField("frame", Track(request, *response.mutable_estimate(), illustration));
  } else if (message.has_imu()) {
    return WithinField("imu", AddImu(message.imu(), response));
  } else if (message.has_wheels()) {
    return WithinField("wheels", pipeline_->AddWheels(ReadWheels(message.wheels())));
  } else if (message.has_reset()) {
    pipeline_->Reset();
    levels_ = {};
    response.mutable_reset();
  } else if (message.has_close()) {
    v1::Session& last = *response.mutable_closed()->mutable_session() = Describe();
    last.set_attached(false);
  } else if (message.has_open() || message.has_resume()) {
    return FieldError(message.has_open() ? "open" : "resume", "this stream already has a session",
                      absl::StatusCode::kFailedPrecondition);
  } else {
    return FieldError("request", "is empty, or of a kind that this server does not know");
  }
  return absl::OkStatus();
}

absl::Status Session::Skip(const v1::Frame& frame, v1::FrameSkipped& reply) {
  CpuTimer timer;
  RECKON_RETURN_IF_ERROR(h264_.Decode(frame).status());
  h264_.Accept(frame);
  unsaved_.cpu_ms += timer.Lap();
  reply.set_timestamp_ns(frame.timestamp_ns());
  return absl::OkStatus();
}

absl::Status Session::Track(const QueuedRequest& request, v1::Estimate& reply,
                            Illustration* illustration) {
  v1::Timings& timings = *reply.mutable_timings();
  timings.set_queue_ms(std::chrono::duration<double, std::milli>(request.waited).count());
  CpuTimer timer;
  // A copy, since a frame that is refused must leave no trace.
  LevelWindow levels = levels_;
  const v1::Frame& message = request.message.frame();
  RECKON_ASSIGN_OR_RETURN(std::vector<GrayImage> pictures, h264_.Decode(message));
  absl::StatusOr<Frame> frame =
      ReadFrame(request, open_.rig(), options_.limits, levels, std::move(pictures));
  if (!frame.ok()) return frame.status();
  if (illustration != nullptr) {
    frame->outputs.landmarks = true;
    if (!frame->images.empty()) illustration->image = frame->images[0];
  }
  timings.set_decode_cpu_ms(timer.Lap());

  const absl::StatusOr<Estimate> estimate = pipeline_->Track(*std::move(frame));

  if (!estimate.ok()) return estimate.status();
  levels_ = levels;
  h264_.Accept(message);
  timings.set_pose_cpu_ms(timer.Lap());
  timings.set_refinement_cpu_ms(refinement_cpu_ms_);
  Write(*estimate, reply);
  if (illustration != nullptr) {
    illustration->landmarks.Swap(reply.mutable_landmarks());
    if (message.outputs().landmarks()) *reply.mutable_landmarks() = illustration->landmarks;
  }
  AddStoreWarnings(reply);
  unsaved_.cpu_ms += timings.decode_cpu_ms();
  AddCpu(timings.pose_cpu_ms());
  refinement_due_ = true;
  return absl::OkStatus();
}

void Session::AddStoreWarnings(v1::Estimate& reply) const {
  if (store_failed_) {
    v1::Warning& warning = *reply.add_warnings();
    warning.set_code(v1::WARNING_CODE_STORE_UNAVAILABLE);
    warning.set_message(
        "the checkpoint store is unavailable, so this session may not survive its replica");
  }
  if (const absl::Status spilled = spill_ ? spill_->status() : absl::OkStatus(); !spilled.ok()) {
    v1::Warning& warning = *reply.add_warnings();
    warning.set_code(v1::WARNING_CODE_PLACES_NOT_STORED);
    warning.set_message(
        "places that leave the session's memory cannot be stored, so its map will soon lack "
        "some: " +
        std::string(spilled.message()));
  }
}

absl::Status Session::AddImu(const v1::ImuBatch& batch, v1::TrackResponse& response) {
  const std::vector<ImuSample> samples = ReadImu(batch);
  CpuTimer timer;
  const auto poses = pipeline_->AddImu(samples, open_.predict_at_imu_rate());
  if (!poses.ok()) return poses.status();
  AddCpu(timer.Lap());
  for (const PredictedPose& pose : *poses) Write(pose, *response.mutable_predicted()->add_poses());
  return absl::OkStatus();
}

void Session::Refine() {
  if (!std::exchange(refinement_due_, false)) return;
  const std::lock_guard lock(pipeline_mutex_);
  CpuTimer timer;
  pipeline_->Refine();
  refinement_cpu_ms_ = timer.Lap();
  AddCpu(refinement_cpu_ms_);

  // Stage times are booked here, off the reply's path.
  const v1::Timings timings = Describe().last_estimate().timings();
  metrics_.ObserveQueueWait("frame", timings.queue_ms() / 1000);
  metrics_.ObserveStage(pipeline_name_, "decode", timings.decode_cpu_ms());
  for (const v1::StageTime& stage : timings.stages())
    metrics_.ObserveStage(pipeline_name_, stage.stage(), stage.cpu_ms());
  metrics_.ObserveStage(pipeline_name_, "refinement", refinement_cpu_ms_);
}

std::function<PlaceMap()> Session::SnapshotMap() {
  const std::lock_guard lock(pipeline_mutex_);
  return pipeline_->SnapshotMap();
}

std::shared_ptr<Survey> Session::SnapshotSurvey() {
  const std::lock_guard lock(pipeline_mutex_);
  return pipeline_->SnapshotSurvey();
}

SpilledPlaces::Batch Session::PlacesToSpill() {
  if (!spill_ || !spill_->is_ready()) return {};
  const std::lock_guard lock(pipeline_mutex_);
  pipeline_->ReleaseSpilledPlaces(spill_->stored());
  return pipeline_->SpilledPlaces();
}

void Session::AddCpu(double cpu_ms) {
  unsaved_.cpu_ms += cpu_ms;
  const std::lock_guard lock(description_mutex_);
  v1::SessionStatistics& statistics = *description_.mutable_statistics();
  statistics.set_pipeline_cpu_ms(statistics.pipeline_cpu_ms() + cpu_ms);
}

void Session::Account(const v1::TrackRequest& request, const v1::TrackResponse& response) {
  const std::lock_guard lock(description_mutex_);
  description_.set_last_active_unix_ns(UnixNanoseconds());
  v1::SessionStatistics& statistics = *description_.mutable_statistics();
  if (response.has_estimate()) {
    AccountEstimate(response.estimate());
  } else if (response.has_skipped()) {
    statistics.set_skipped_frames(statistics.skipped_frames() + 1);
    metrics_.CountFrame(pipeline_name_, "skipped");
  } else if (response.has_refusal()) {
    statistics.set_refused_messages(statistics.refused_messages() + 1);
    if (request.has_frame()) metrics_.CountFrame(pipeline_name_, "refused");
  }
}

void Session::AccountEstimate(const v1::Estimate& estimate) {
  v1::SessionStatistics& statistics = *description_.mutable_statistics();
  statistics.set_frames(statistics.frames() + 1);
  if (WasMeasured(estimate)) {
    statistics.set_tracked_frames(statistics.tracked_frames() + 1);
  } else if (WasMeasured(description_.last_estimate())) {
    statistics.set_tracking_losses(statistics.tracking_losses() + 1);
    metrics_.CountTrackingLoss(pipeline_name_);
  }
  metrics_.CountFrame(pipeline_name_, EnumLabel(estimate.state()));
  for (const v1::Warning& warning : estimate.warnings()) AccountWarning(warning);
  DropOutputs(*description_.mutable_last_estimate() = estimate);
}

void Session::AccountWarning(const v1::Warning& warning) {
  const std::string code = EnumLabel(warning.code());
  metrics_.CountWarning(pipeline_name_, code);
  if (++(*description_.mutable_statistics()->mutable_warnings())[code] > 1) return;
  LogWarning("session_warning", {{"session", key_.id},
                                 {"tenant", key_.tenant},
                                 {"label", open_.label()},
                                 {"code", code},
                                 {"message", warning.message()}});
}

void Session::Detach() {
  const std::lock_guard lock(description_mutex_);
  description_.set_attached(false);
}

v1::Session Session::Describe() const {
  const std::lock_guard lock(description_mutex_);
  return description_;
}

}  // namespace reckon::server
