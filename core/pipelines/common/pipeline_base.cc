#include "reckon/core/pipelines/common/pipeline_base.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"

namespace reckon {

absl::Status PipelineBase::Check(const Frame& frame) const {
  RECKON_RETURN_IF_ERROR(CheckFrame(frame, rig_));
  const InputKind kind = InputKindOf(frame);
  const std::optional<int64_t> last_ns = trajectory_.last_timestamp_ns();
  if (kind == InputKind::kNone) {
    if (!Accepts(InputKind::kFlow) || last_ns) {
      return FieldError(InputField(input_kind_), "the frame is empty");
    }
  } else if (!Accepts(kind)) {
    return FieldError(InputField(kind), absl::StrCat("the ", PipelineName(kind_),
                                                     " pipeline does not take this input"));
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
  const Matrix6 covariance = Measure(std::move(frame), estimate);
  trajectory_.Append(covariance, estimate);
  refinement_due_ = true;
  return estimate;
}

void PipelineBase::Refine() {
  if (std::exchange(refinement_due_, false)) RefineLast();
}

absl::StatusOr<std::vector<PredictedPose>> PipelineBase::AddImu(
    std::span<const ImuSample> /*samples*/, bool /*predict*/) {
  return FieldError("samples", "this pipeline does not use an IMU",
                    absl::StatusCode::kUnimplemented);
}

void PipelineBase::Reset() {
  refinement_due_ = false;
  input_kind_ = InputKind::kNone;
  trajectory_.Restart();
  Forget();
}

}  // namespace reckon
