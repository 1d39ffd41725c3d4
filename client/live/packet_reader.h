#pragma once

#include <functional>

#include "reckon/client/recordings/video/gray_converter.h"
#include "reckon/client/recordings/video/h264_forwarder.h"
#include "reckon/v1/input.pb.h"

namespace reckon::live {

// Which of a source's own encodings may be sent on without decoding.
struct Forwarding {
  bool h264 = false;
  bool jpeg = false;
};

// Makes images of one connection's packets: each as it is where that suits, and otherwise grey
// pixels.
class PacketReader {
 public:
  struct Sink {
    // With the stream's ticks for it.
    std::function<void(v1::Image, int64_t)> image;
    std::function<void(std::string)> notice;
  };

  PacketReader(const AVCodecParameters& stream, Forwarding forwarding, Sink sink);

  // After null, the last images come out. A damaged packet costs its image and those that build on
  // it, with a notice.
  absl::Status Read(const AVPacket* packet);

 private:
  absl::Status Forward(files::H264Forwarder& forwarder, const AVPacket& packet);
  absl::Status OpenDecoder();
  void Decode(const AVPacket* packet);
  // Decodes them only for the sake of later packets.
  void CatchUp(const H264Gop& gop);
  void NoteDamage();

  const AVCodecParameters& stream_;
  const Sink sink_;
  const bool forwards_jpeg_;
  std::optional<files::H264Forwarder> forwarder_;
  FfmpegHandle<AVCodecContext> decoder_;
  const FfmpegHandle<AVFrame> frame_{av_frame_alloc()};
  files::GrayConverter converter_;
  // False before the first image and after damage, so that each stretch of it gets one notice.
  bool is_sound_ = false;
};

}  // namespace reckon::live
