#pragma once

#include <optional>
#include <string_view>

#include "reckon/client/recordings/video/gray_converter.h"

namespace reckon::files {

enum class VideoCodec { kH264, kH265 };

// By a format's or an encoder's name, such as "h264", "libx265" or "hevc_nvenc".
std::optional<VideoCodec> VideoCodecNamed(std::string_view name);

// Decodes a stream that comes as one Annex B access unit at a time, without a container.
class PacketDecoder {
 public:
  struct Picture {
    // Of the packet that it came in.
    int64_t number;
    Pixels pixels;
  };

  explicit PacketDecoder(VideoCodec codec);

  // A packet that is refused costs its picture. After an empty one, the last pictures come out.
  void Send(std::string_view packet, int64_t number);
  // In the order in which they are shown. Empty until more is sent.
  std::optional<Picture> Receive();

 private:
  FfmpegHandle<AVCodecContext> codec_;
  FfmpegHandle<AVFrame> frame_;
  GrayConverter converter_;
};

}  // namespace reckon::files
