#include "reckon/core/base/field_error.h"
#include "reckon/core/pipelines/pipeline.h"

namespace reckon {

const char* PipelineName(PipelineKind kind) {
  switch (kind) {
    case PipelineKind::kStereo:
      return "stereo";
    case PipelineKind::kMono:
      return "mono";
    case PipelineKind::kVehicle:
      return "vehicle";
    case PipelineKind::kFlow:
      return "flow";
  }
  return "unknown";
}

PipelineKind DefaultPipeline(const Rig& rig) {
  if (rig.cameras.size() == 2) return PipelineKind::kStereo;
  return rig.camera_height_m ? PipelineKind::kVehicle : PipelineKind::kMono;
}

absl::StatusOr<std::unique_ptr<Pipeline>> CreatePipeline(PipelineConfig config) {
  RECKON_RETURN_IF_ERROR(WithinField("rig", config.rig.Check()));
  return FieldError("pipeline", "this build does not have it", absl::StatusCode::kUnimplemented);
}

}  // namespace reckon
