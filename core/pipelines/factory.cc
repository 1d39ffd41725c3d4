#include <mutex>
#include <opencv2/core/utility.hpp>

#include "reckon/core/base/field_error.h"
#include "reckon/core/checks/frame_check.h"
#include "reckon/core/geometry/overlap.h"
#include "reckon/core/pipelines/flow/flow_pipeline.h"
#include "reckon/core/pipelines/mono/mono_pipeline.h"
#include "reckon/core/pipelines/mono_inertial/mono_inertial_pipeline.h"
#include "reckon/core/pipelines/multicam/multicam_pipeline.h"
#include "reckon/core/pipelines/pipeline.h"
#include "reckon/core/pipelines/restoring.h"
#include "reckon/core/pipelines/rgbd/rgbd_pipeline.h"
#include "reckon/core/pipelines/stereo/stereo_pipeline.h"
#include "reckon/core/pipelines/vehicle/vehicle_pipeline.h"

namespace reckon {
namespace {

absl::Status CheckCameras(PipelineKind kind, const Rig& rig) {
  const std::string name = PipelineName(kind);
  const size_t count = rig.cameras.size();
  if (kind == PipelineKind::kMulticam)
    return count > 1 ? absl::OkStatus()
                     : FieldError("cameras", name + " needs two cameras or more");
  if (kind != PipelineKind::kStereo)
    return count == 1 ? absl::OkStatus() : FieldError("cameras", name + " takes one camera");
  if (count != 2)
    return FieldError("cameras",
                      name + " needs two cameras" + (count > 2 ? "; multicam takes more" : ""));
  return absl::OkStatus();
}

}  // namespace

PipelineKind DefaultPipeline(const Rig& rig) {
  if (rig.cameras.size() > 1)
    return IsStereoPair(rig) ? PipelineKind::kStereo : PipelineKind::kMulticam;
  return rig.camera_height_m ? PipelineKind::kVehicle : PipelineKind::kMono;
}

absl::StatusOr<std::unique_ptr<Pipeline>> CreatePipeline(PipelineConfig config) {
  const Rig& rig = config.rig;
  if (config.kind == PipelineKind::kStereo && rig.cameras.size() == 2 && rig.Check().ok() &&
      !IsStereoPair(rig)) {
    return FieldError(
        "rig.cam2_from_cam1",
        "by this calibration the two cameras do not see the same things from two places, "
        "as stereo needs; multicam does not need that");
  }
  return CreatePipelineToRestore(std::move(config));
}

absl::StatusOr<std::unique_ptr<Pipeline>> CreatePipelineToRestore(PipelineConfig config) {
  static std::once_flag once;
  std::call_once(once, [] { cv::setNumThreads(0); });
  RECKON_RETURN_IF_ERROR(WithinField("rig", config.rig.Check()));
  if (config.masks.empty()) config.masks.resize(config.rig.cameras.size());
  RECKON_RETURN_IF_ERROR(CheckImages("masks", config.masks, config.rig));
  RECKON_RETURN_IF_ERROR(WithinField("rig", CheckCameras(config.kind, config.rig)));
  if (config.rig.camera_is_guess && config.kind != PipelineKind::kMono &&
      config.kind != PipelineKind::kVehicle) {
    return FieldError("rig.camera_is_guess",
                      "only mono and vehicle refine a guess; the camera that they report can then "
                      "serve any pipeline");
  }
  if (config.options.places && config.kind == PipelineKind::kFlow) {
    return FieldError("places",
                      "the flow pipeline has no landmarks to remember; use mono or vehicle");
  }
  if (config.kind == PipelineKind::kStereo) return CreateStereoPipeline(config);
  if (config.kind == PipelineKind::kMulticam) return CreateMulticamPipeline(config);
  if (config.kind == PipelineKind::kMono) return CreateMonoPipeline(config);
  if (config.kind == PipelineKind::kMonoInertial) return CreateMonoInertialPipeline(config);
  if (config.kind == PipelineKind::kRgbd) return CreateRgbdPipeline(config);
  if (config.kind == PipelineKind::kVehicle) return CreateVehiclePipeline(config);
  return CreateFlowPipeline(config);
}

}  // namespace reckon
