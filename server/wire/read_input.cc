#include <cmath>
#include <cstring>
#include <limits>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/server/wire/decode_depth.h"
#include "reckon/server/wire/decode_image.h"
#include "reckon/server/wire/wire.h"

namespace reckon::server {
namespace {

constexpr float kInvalid = std::numeric_limits<float>::quiet_NaN();

absl::StatusOr<std::vector<Feature>> ReadFeatures(const v1::Features& message,
                                                  const Limits& limits) {
  if (message.ids_size() > limits.max_features) {
    return FieldError(
        "ids",
        absl::StrCat(message.ids_size(), " features are over the limit of ", limits.max_features),
        absl::StatusCode::kResourceExhausted);
  }
  if (message.pixels_size() != 2 * message.ids_size()) {
    return FieldError("pixels",
                      absl::StrCat("needs two numbers for each of the ", message.ids_size(),
                                   " ids, but has ", message.pixels_size()));
  }
  std::vector<Feature> features;
  features.reserve(message.ids_size());
  for (int i = 0; i < message.ids_size(); ++i) {
    features.push_back({message.ids(i), {message.pixels(2 * i), message.pixels(2 * i + 1)}});
  }
  return features;
}

float FlowPixels(float value) { return std::abs(value) <= 1e9F ? value : kInvalid; }

float FlowPixels(int16_t value) {
  return value == std::numeric_limits<int16_t>::min() ? kInvalid : static_cast<float>(value) / 64;
}

template <typename Component>
absl::StatusOr<FlowField> UnpackFlow(const v1::FlowField& message) {
  const size_t count = static_cast<size_t>(message.width()) * message.height();
  std::array<Component, 2> pair{};
  if (message.data().size() != count * sizeof(pair)) {
    return FieldError("data", absl::StrCat("needs ", count * sizeof(pair), " bytes, but has ",
                                           message.data().size()));
  }
  FlowField flow{{message.width(), message.height()}, {message.width(), message.height()}};
  for (size_t i = 0; i < count; ++i) {
    std::memcpy(pair.data(), &message.data()[i * sizeof(pair)], sizeof(pair));
    const float u = FlowPixels(pair[0]);
    const float v = FlowPixels(pair[1]);
    flow.u.pixels()[i] = std::isnan(v) ? kInvalid : u;
    flow.v.pixels()[i] = std::isnan(u) ? kInvalid : v;
  }
  return flow;
}

absl::StatusOr<FlowField> ReadFlow(const v1::FlowField& message, const Limits& limits) {
  RECKON_RETURN_IF_ERROR(CheckImageSize(message.width(), message.height(), limits));
  if (message.encoding() == v1::FLOW_ENCODING_FLOAT32) return UnpackFlow<float>(message);
  if (message.encoding() == v1::FLOW_ENCODING_FIXED16) return UnpackFlow<int16_t>(message);
  return FieldError("encoding", "must be FLOAT32 or FIXED16");
}

}  // namespace

absl::StatusOr<Frame> ReadFrame(const ParsedRequest& request, const v1::Rig& rig,
                                const Limits& limits, LevelWindow& levels,
                                std::vector<GrayImage> h264) {
  const v1::Frame& message = request.message.frame();
  Frame frame;
  frame.timestamp_ns = message.timestamp_ns();
  frame.outputs = {message.outputs().landmarks(), message.outputs().depth(),
                   message.outputs().rigidness()};
  // Checked before decoding, since a small message can hold many large images.
  if (message.images_size() > Rig::kMaxCameras)
    return FieldError("images", "there are more images than cameras");
  if (message.features_size() > Rig::kMaxCameras)
    return FieldError("features", "there are more lists than cameras");
  std::vector<Pixels> images(message.images_size());
  for (int i = 0; i < message.images_size(); ++i) {
    if (message.images(i).content_case() == v1::Image::CONTENT_NOT_SET) continue;
    if (message.images(i).has_h264()) {
      images[i] = std::move(h264.at(i));
      continue;
    }
    const absl::Cord pixels = request.pixels.empty() ? absl::Cord() : request.pixels[i];
    RECKON_RETURN_IF_ERROR(AssignField(absl::StrCat("images[", i, "]"),
                                       DecodeImage(message.images(i), rig, i, limits, pixels),
                                       images[i]));
  }
  levels = FollowLevels(levels, images);
  for (Pixels& image : images) frame.images.push_back(ToEightBits(std::move(image), levels));
  for (int i = 0; i < message.features_size(); ++i) {
    RECKON_RETURN_IF_ERROR(AssignField(absl::StrCat("features[", i, "]"),
                                       ReadFeatures(message.features(i), limits),
                                       frame.features.emplace_back()));
  }
  if (message.has_flow())
    RECKON_RETURN_IF_ERROR(AssignField("flow", ReadFlow(message.flow(), limits), frame.flow));
  if (message.has_depth())
    RECKON_RETURN_IF_ERROR(AssignField("depth", DecodeDepth(message.depth(), limits), frame.depth));
  return frame;
}

std::vector<ImuSample> ReadImu(const v1::ImuBatch& message) {
  std::vector<ImuSample> samples;
  samples.reserve(message.samples_size());
  for (const v1::ImuSample& sample : message.samples()) {
    samples.push_back({sample.timestamp_ns(), ReadVector(sample.angular_velocity()),
                       ReadVector(sample.acceleration())});
  }
  return samples;
}

std::vector<WheelSample> ReadWheels(const v1::WheelBatch& message) {
  std::vector<WheelSample> samples;
  samples.reserve(message.samples_size());
  for (const v1::WheelSample& sent : message.samples()) {
    WheelSample& sample = samples.emplace_back(WheelSample{sent.timestamp_ns(), sent.speed()});
    RECKON_READ_OPTION(sent, sample, sideways_speed);
    RECKON_READ_OPTION(sent, sample, yaw_rate);
  }
  return samples;
}

}  // namespace reckon::server
