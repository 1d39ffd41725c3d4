#pragma once

#include "reckon/client/live/byte_stream.h"
#include "reckon/images/ffmpeg_handles.h"

namespace reckon::live {

// What a V4L2 camera is asked for. By default it stays as it is set.
struct CameraMode {
  // WIDTHxHEIGHT.
  std::string size;
  // FFmpeg's name, such as "mjpeg", "h264" or "yuyv422".
  std::string format;
  std::optional<double> rate_hz;

  bool operator==(const CameraMode&) const = default;
};

// One connection to a source, and the packets of its first video stream. It opens nothing else: no
// redirect, and nothing that a playlist or a session description names.
class Demuxer {
 public:
  static absl::StatusOr<std::unique_ptr<Demuxer>> Open(const SourceName& name,
                                                       const CameraMode& mode,
                                                       const std::stop_token& stop);

  // Null at the end. It holds until the next call.
  absl::StatusOr<const AVPacket*> Next();

  const AVFormatContext& format() const { return *format_; }
  // After the first packet.
  const AVStream& stream() const { return *stream_; }

 private:
  static int ReadBytes(void* demuxer, uint8_t* buffer, int size);
  static int ShouldInterrupt(void* demuxer);
  absl::Status Connect(const SourceName& name, const CameraMode& mode);
  absl::Status ReadFrom(absl::StatusOr<std::unique_ptr<ByteStream>> bytes);
  absl::Status ErrorOf(int code) const;

  std::stop_token stop_;
  std::unique_ptr<ByteStream> bytes_;
  absl::Status bytes_status_;
  std::shared_ptr<AVIOContext> reader_;
  // The list of protocols that FFmpeg may open, while it connects.
  char* allowed_protocols_ = nullptr;
  FfmpegHandle<AVFormatContext> format_;
  const FfmpegHandle<AVPacket> packet_{av_packet_alloc()};
  const AVStream* stream_ = nullptr;
};

}  // namespace reckon::live
