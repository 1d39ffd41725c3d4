#pragma once

#include <vector>

#include "reckon/client/uplink/h264_encoder.h"
#include "reckon/core/sensors/level_window.h"
#include "reckon/v1/odometry.pb.h"

namespace reckon::client {

// Turns a session's grey raw images into H.264.
class FrameEncoder {
 public:
  // The cameras share the bit rate by their pixels.
  static absl::StatusOr<FrameEncoder> Open(const v1::Rig& rig, std::optional<double> bitrate_kbit);

  // Takes one for each camera, of its size and without padding. Images of other kinds stay as they
  // are.
  absl::Status Encode(v1::Frame& frame);

  void ForceKeyFrames();

 private:
  std::vector<H264Encoder> encoders_;
  // As the server keeps one for 16-bit images.
  LevelWindow levels_;
};

}  // namespace reckon::client
