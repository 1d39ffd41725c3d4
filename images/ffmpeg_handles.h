#pragma once

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
#include <libswscale/swscale.h>
}

#include <algorithm>
#include <memory>
#include <string_view>

// All inline, so that a program links only those of FFmpeg's libraries that it uses.
namespace reckon {

// A damaged header must not take all memory. This is a little over 8K.
inline constexpr int64_t kMaxVideoPixels = 36'000'000;

struct FfmpegFree {
  void operator()(AVIOContext* file) const { avio_close(file); }
  void operator()(AVFormatContext* format) const { avformat_close_input(&format); }
  void operator()(AVCodecContext* codec) const { avcodec_free_context(&codec); }
  void operator()(AVPacket* packet) const { av_packet_free(&packet); }
  void operator()(AVFrame* frame) const { av_frame_free(&frame); }
  void operator()(SwsContext* scaler) const { sws_freeContext(scaler); }
};

template <typename T>
using FfmpegHandle = std::unique_ptr<T, FfmpegFree>;

// A copy, with the padding that decoders read past its end. Null without memory.
inline FfmpegHandle<AVPacket> PacketOf(std::string_view bytes) {
  FfmpegHandle<AVPacket> packet(av_packet_alloc());
  if (!packet || av_new_packet(packet.get(), static_cast<int>(bytes.size())) < 0) return nullptr;
  std::ranges::copy(bytes, packet->data);
  return packet;
}

inline std::string_view BytesOf(const AVPacket& packet) {
  return {reinterpret_cast<const char*>(packet.data), static_cast<size_t>(packet.size)};
}

// Such a picture is partly made up from its neighbours.
inline bool IsPatched(const AVFrame& frame) {
  return frame.decode_error_flags != 0 || (frame.flags & AV_FRAME_FLAG_CORRUPT) != 0;
}

}  // namespace reckon
