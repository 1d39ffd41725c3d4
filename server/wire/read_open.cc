#include <algorithm>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/server/wire/decode_image.h"
#include "reckon/server/wire/wire.h"

namespace reckon::server {
namespace {

constexpr size_t kMaxLabelBytes = 256;

// Every option that has a fixed default.
#define RECKON_FOR_EACH_OPTION(apply) \
  apply(stereo, target_tracks);       \
  apply(stereo, min_tracks);          \
  apply(stereo, window_keyframes);    \
  apply(stereo, patch_alignment);     \
  apply(stereo, max_coast_s);         \
  apply(mono, target_tracks);         \
  apply(mono, window_keyframes);      \
  apply(multicam, target_tracks);     \
  apply(multicam, window_keyframes);  \
  apply(rgbd, target_tracks);         \
  apply(rgbd, window_keyframes);      \
  apply(rgbd, align_surfaces);        \
  apply(vehicle, target_tracks);      \
  apply(vehicle, window_keyframes);   \
  apply(vehicle, ground_warp);        \
  apply(vehicle, near_warp);          \
  apply(vehicle, ground_vote);        \
  apply(flow, window_flows);          \
  apply(flow, working_pixels);        \
  apply(flow, outlier_ratio);         \
  apply(flow, rigidness_smoothness);  \
  apply(flow, refine_pose);           \
  apply(flow, gaussian_residuals);    \
  apply(flow, maximum_likelihood)

PipelineOptions ReadOptions(const v1::PipelineOptions& message) {
  PipelineOptions options;
  options.seed = message.seed();
#define RECKON_READ(pipeline, name) RECKON_READ_OPTION(message.pipeline(), options.pipeline, name)
  RECKON_FOR_EACH_OPTION(RECKON_READ);
  options.flow.preset = static_cast<FlowPreset>(message.flow().preset());
  RECKON_READ(flow, fisk_a1);
  RECKON_READ(flow, fisk_a2);
  RECKON_READ(flow, fisk_b1);
  RECKON_READ(flow, fisk_b2);
  return options;
}

absl::StatusOr<GrayImage> ReadMask(const v1::OpenSession& open, int index, const Limits& limits) {
  RECKON_ASSIGN_OR_RETURN(Pixels mask, DecodeImage(open.masks(index), open.rig(), index, limits));
  const int highest =
      std::visit([](const auto& image) -> int { return std::ranges::max(image.pixels()); }, mask);
  return ToEightBits(std::move(mask), WindowOfBits(highest));
}

}  // namespace

v1::OpenSession WithDefaultsFilledIn(v1::OpenSession message, const PipelineConfig& config) {
  message.set_pipeline(static_cast<v1::Pipeline>(config.kind));
  message.set_places(config.options.places);
#define RECKON_WRITE(pipeline, name) \
  message.mutable_options()->mutable_##pipeline()->set_##name(config.options.pipeline.name)
  RECKON_FOR_EACH_OPTION(RECKON_WRITE);
  return message;
}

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
  if (message.h264() && !limits.takes_h264) {
    return FieldError("h264", "is switched off on this server; send JPEG, PNG or raw images",
                      absl::StatusCode::kUnimplemented);
  }
  config.kind = message.pipeline() == v1::PIPELINE_UNSPECIFIED
                    ? DefaultPipeline(config.rig)
                    : static_cast<PipelineKind>(message.pipeline());
  config.options = ReadOptions(message.options());
  config.options.places = message.places() || message.mapping();
  config.options.mapping = message.mapping();
  if (message.has_map_guess()) {
    if (!message.has_map()) return FieldError("map_guess", "needs a map");
    RECKON_RETURN_IF_ERROR(
        AssignField("map_guess", ReadMapGuess(message.map_guess()), config.map_guess));
  }
  config.options.max_imu_buffer_s = limits.max_imu_seconds;
  if (message.masks_size() > std::max(2, message.rig().cameras_size()))
    return FieldError("masks", "there are more masks than cameras");
  config.masks.resize(message.masks_size());
  for (int i = 0; i < message.masks_size(); ++i) {
    if (message.masks(i).content_case() == v1::Image::CONTENT_NOT_SET) continue;
    RECKON_RETURN_IF_ERROR(
        AssignField(absl::StrCat("masks[", i, "]"), ReadMask(message, i, limits), config.masks[i]));
  }
  return config;
}

}  // namespace reckon::server
