#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "reckon/core/pipelines/pipeline.h"
#include "reckon/core/sensors/level_window.h"
#include "reckon/proto/geometry_conversion.h"
#include "reckon/server/options.h"
#include "reckon/server/wire/parse_request.h"
#include "reckon/v1/odometry.pb.h"

// Conversions between messages and the core's types. Errors name the field at fault, from the
// message that was passed in. A limit gives kResourceExhausted and a damaged image kDataLoss.
namespace reckon::server {

absl::StatusOr<Rig> ReadRig(const v1::Rig& message, const Limits& limits);
absl::StatusOr<MapGuess> ReadMapGuess(const v1::MapGuess& message);
// All but the map itself.
absl::StatusOr<PipelineConfig> ReadOpen(const v1::OpenSession& message, const Limits& limits);
// `message` with the pipeline and the options that `config` was given in its place.
v1::OpenSession WithDefaultsFilledIn(v1::OpenSession message, const PipelineConfig& config);
// Moves `levels` on to this frame's 16-bit images, if it has any. `h264` has the pictures of
// those images that are H.264, by their index.
absl::StatusOr<Frame> ReadFrame(const ParsedRequest& request, const v1::Rig& rig,
                                const Limits& limits, LevelWindow& levels,
                                std::vector<GrayImage> h264 = {});
std::vector<ImuSample> ReadImu(const v1::ImuBatch& message);
std::vector<WheelSample> ReadWheels(const v1::WheelBatch& message);

using reckon::Write;
void Write(const Estimate& estimate, v1::Estimate& message);
void Write(const Localisation& localisation, v1::Localisation& message);
void Write(const PredictedPose& pose, v1::PredictedPose& message);

}  // namespace reckon::server

// Copies an optional field to the member of the same name, which otherwise keeps its default.
#define RECKON_READ_OPTION(message, target, name) \
  if ((message).has_##name()) (target).name = (message).name()
