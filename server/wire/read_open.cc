#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/server/wire/decode_image.h"
#include "reckon/server/wire/wire.h"

namespace reckon::server {
namespace {

constexpr size_t kMaxLabelBytes = 256;

PipelineOptions ReadOptions(const v1::PipelineOptions& message) {
  PipelineOptions options;
  options.seed = message.seed();
  RECKON_READ_OPTION(message.stereo(), options.stereo, target_tracks);
  RECKON_READ_OPTION(message.stereo(), options.stereo, min_tracks);
  RECKON_READ_OPTION(message.stereo(), options.stereo, window_keyframes);
  RECKON_READ_OPTION(message.stereo(), options.stereo, patch_alignment);
  RECKON_READ_OPTION(message.stereo(), options.stereo, max_coast_s);
  RECKON_READ_OPTION(message.mono(), options.mono, target_tracks);
  RECKON_READ_OPTION(message.mono(), options.mono, window_keyframes);
  RECKON_READ_OPTION(message.vehicle(), options.vehicle, target_tracks);
  RECKON_READ_OPTION(message.vehicle(), options.vehicle, window_keyframes);
  RECKON_READ_OPTION(message.vehicle(), options.vehicle, ground_warp);
  RECKON_READ_OPTION(message.vehicle(), options.vehicle, near_warp);
  RECKON_READ_OPTION(message.vehicle(), options.vehicle, ground_vote);
  RECKON_READ_OPTION(message.flow(), options.flow, window_flows);
  RECKON_READ_OPTION(message.flow(), options.flow, working_pixels);
  RECKON_READ_OPTION(message.flow(), options.flow, fisk_a1);
  RECKON_READ_OPTION(message.flow(), options.flow, fisk_a2);
  RECKON_READ_OPTION(message.flow(), options.flow, fisk_b1);
  RECKON_READ_OPTION(message.flow(), options.flow, fisk_b2);
  RECKON_READ_OPTION(message.flow(), options.flow, outlier_ratio);
  RECKON_READ_OPTION(message.flow(), options.flow, rigidness_smoothness);
  RECKON_READ_OPTION(message.flow(), options.flow, refine_pose);
  RECKON_READ_OPTION(message.flow(), options.flow, gaussian_residuals);
  RECKON_READ_OPTION(message.flow(), options.flow, maximum_likelihood);
  options.flow.preset = static_cast<FlowPreset>(message.flow().preset());
  return options;
}

}  // namespace

absl::StatusOr<PipelineConfig> ReadOpen(const v1::OpenSession& message, const Limits& limits) {
  PipelineConfig config;
  if (message.label().size() > kMaxLabelBytes) {
    return FieldError("label", absl::StrCat("is over ", kMaxLabelBytes, " bytes"),
                      absl::StatusCode::kResourceExhausted);
  }
  RECKON_RETURN_IF_ERROR(AssignField("rig", ReadRig(message.rig(), limits), config.rig));
  if (!v1::Pipeline_IsValid(message.pipeline())) {
    return FieldError("pipeline", "is not one that this server knows",
                      absl::StatusCode::kUnimplemented);
  }
  config.kind = message.pipeline() == v1::PIPELINE_UNSPECIFIED
                    ? DefaultPipeline(config.rig)
                    : static_cast<PipelineKind>(message.pipeline());
  config.options = ReadOptions(message.options());
  config.options.max_imu_buffer_s = limits.max_imu_seconds;
  if (message.masks_size() > 2) return FieldError("masks", "there are more masks than cameras");
  config.masks.resize(message.masks_size());
  for (int i = 0; i < message.masks_size(); ++i) {
    if (message.masks(i).content_case() == v1::Image::CONTENT_NOT_SET) continue;
    RECKON_RETURN_IF_ERROR(AssignField(absl::StrCat("masks[", i, "]"),
                                       DecodeImage(message.masks(i), limits), config.masks[i]));
  }
  return config;
}

}  // namespace reckon::server
