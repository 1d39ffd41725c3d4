#include <mutex>
#include <opencv2/core/utility.hpp>

#include "reckon/core/base/field_error.h"
#include "reckon/core/checks/frame_check.h"
#include "reckon/core/pipelines/flow/flow_pipeline.h"
#include "reckon/core/pipelines/mono/mono_pipeline.h"
#include "reckon/core/pipelines/mono_inertial/mono_inertial_pipeline.h"
#include "reckon/core/pipelines/pipeline.h"
#include "reckon/core/pipelines/rgbd/rgbd_pipeline.h"
#include "reckon/core/pipelines/stereo/stereo_pipeline.h"
#include "reckon/core/pipelines/vehicle/vehicle_pipeline.h"

namespace reckon {

PipelineKind DefaultPipeline(const Rig& rig) {
  if (rig.cameras.size() == 2) return PipelineKind::kStereo;
  return rig.camera_height_m ? PipelineKind::kVehicle : PipelineKind::kMono;
}

absl::StatusOr<std::unique_ptr<Pipeline>> CreatePipeline(PipelineConfig config) {
  static std::once_flag once;
  std::call_once(once, [] { cv::setNumThreads(0); });
  RECKON_RETURN_IF_ERROR(WithinField("rig", config.rig.Check()));
  if (config.masks.empty()) config.masks.resize(config.rig.cameras.size());
  RECKON_RETURN_IF_ERROR(CheckImages("masks", config.masks, config.rig, true));
  const bool stereo = config.kind == PipelineKind::kStereo;
  if (config.rig.cameras.size() != (stereo ? 2 : 1)) {
    return FieldError("rig.cameras", std::string(PipelineName(config.kind)) +
                                         (stereo ? " needs two cameras" : " takes one camera"));
  }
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
  if (stereo) return CreateStereoPipeline(config);
  if (config.kind == PipelineKind::kMono) return CreateMonoPipeline(config);
  if (config.kind == PipelineKind::kMonoInertial) return CreateMonoInertialPipeline(config);
  if (config.kind == PipelineKind::kRgbd) return CreateRgbdPipeline(config);
  if (config.kind == PipelineKind::kVehicle) return CreateVehiclePipeline(config);
  return CreateFlowPipeline(config);
}

}  // namespace reckon
