#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "reckon/core/base/image.h"
#include "reckon/images/ffmpeg_handles.h"

namespace reckon::client {

// One camera's grey H.264 stream, by x264, with a unit for each image at once.
class H264Encoder {
 public:
  // Without a bit rate, the quality is constant.
  static absl::StatusOr<H264Encoder> Open(int width, int height, std::optional<double> bits_per_s);

  // The times say how many bits a frame may have.
  absl::StatusOr<std::string> Encode(const GrayImage& image, int64_t timestamp_ns);
  void ForceKeyFrame() { needs_key_ = true; }

 private:
  void FollowFrameRate(int64_t timestamp_ns);
  void ShareOutBits();

  FfmpegHandle<AVCodecContext> codec_;
  std::optional<double> bits_per_s_;
  std::optional<int64_t> last_ns_;
  double interval_s_ = 0;
  int intervals_ = 0;
  int64_t frames_ = 0;
  size_t bytes_since_key_ = 0;
  bool needs_key_ = false;
};

}  // namespace reckon::client
