#include "reckon/client/uplink/frame_encoder.h"

#include "reckon/client/raw_pixels.h"
#include "reckon/core/base/field_error.h"

namespace reckon::client {

absl::StatusOr<FrameEncoder> FrameEncoder::Open(const v1::Rig& rig,
                                                std::optional<double> bitrate_kbit) {
  double pixels = 0;
  for (const v1::Camera& camera : rig.cameras()) pixels += 1.0 * camera.width() * camera.height();
  FrameEncoder encoder;
  for (const v1::Camera& camera : rig.cameras()) {
    std::optional<double> bits_per_s;
    if (bitrate_kbit) bits_per_s = 1000 * *bitrate_kbit * camera.width() * camera.height() / pixels;
    RECKON_ASSIGN_OR_RETURN(encoder.encoders_.emplace_back(),
                            H264Encoder::Open(camera.width(), camera.height(), bits_per_s));
  }
  return encoder;
}

absl::Status FrameEncoder::Encode(v1::Frame& frame) {
  std::vector<Pixels> images(frame.images_size());
  for (int i = 0; i < frame.images_size(); ++i) {
    if (frame.images(i).has_raw()) images[i] = PixelsOf(frame.images(i).raw());
  }
  levels_ = FollowLevels(levels_, images);
  for (int i = 0; i < frame.images_size(); ++i) {
    v1::Image& image = *frame.mutable_images(i);
    // The server's decoder now follows another stream.
    if (image.has_h264()) encoders_[i].ForceKeyFrame();
    if (!image.has_raw()) continue;
    RECKON_ASSIGN_OR_RETURN(
        *image.mutable_h264(),
        encoders_[i].Encode(ToEightBits(std::move(images[i]), levels_), frame.timestamp_ns()));
  }
  return absl::OkStatus();
}

void FrameEncoder::ForceKeyFrames() {
  for (H264Encoder& encoder : encoders_) encoder.ForceKeyFrame();
}

}  // namespace reckon::client
