#include "reckon/client/recordings/video/packet_decoder.h"

#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"

namespace reckon::files {

std::optional<VideoCodec> VideoCodecNamed(std::string_view name) {
  const std::string text = absl::AsciiStrToLower(std::string(name));
  if (absl::StrContains(text, "264")) return VideoCodec::kH264;
  if (absl::StrContains(text, "265") || absl::StrContains(text, "hevc")) return VideoCodec::kH265;
  return std::nullopt;
}

PacketDecoder::PacketDecoder(VideoCodec codec) : frame_(av_frame_alloc()) {
  av_log_set_level(AV_LOG_QUIET);
  const AVCodec* decoder =
      avcodec_find_decoder(codec == VideoCodec::kH264 ? AV_CODEC_ID_H264 : AV_CODEC_ID_HEVC);
  codec_.reset(avcodec_alloc_context3(decoder));
  if (codec_) codec_->max_pixels = kMaxVideoPixels;
  if (codec_ && (!frame_ || avcodec_open2(codec_.get(), decoder, nullptr) < 0)) codec_.reset();
}

void PacketDecoder::Send(std::string_view packet, int64_t number) {
  if (!codec_) return;
  if (packet.empty()) {
    avcodec_send_packet(codec_.get(), nullptr);
    return;
  }
  const FfmpegHandle<AVPacket> padded = PacketOf(packet);
  if (!padded) return;
  padded->pts = number;
  avcodec_send_packet(codec_.get(), padded.get());
}

std::optional<PacketDecoder::Picture> PacketDecoder::Receive() {
  while (codec_ && avcodec_receive_frame(codec_.get(), frame_.get()) >= 0) {
    if (IsPatched(*frame_)) continue;
    if (std::optional<Pixels> pixels = converter_.Convert(*frame_, frame_->width, frame_->height))
      return Picture{frame_->pts, *std::move(pixels)};
  }
  return std::nullopt;
}

}  // namespace reckon::files
