#include "reckon/client/uplink/h264_encoder.h"

#include <cmath>
#include <utility>

#include "reckon/core/base/time.h"
#include "reckon/images/h264_gop.h"

namespace reckon::client {
namespace {

// Without delay x264 counts frames and not time, so it is told this rate, and a bit rate to match.
constexpr int kNominalRateHz = 30;
// A key frame costs several others, and a resume decodes all since the last.
constexpr int kKeyFrameInterval = 60;
// The frame interval is a mean over about this many. Longer steps are gaps.
constexpr int kAveragedIntervals = 30;
constexpr double kMaxIntervalS = 1;

absl::Status EncoderFailed() { return absl::InternalError("the H.264 encoder has failed"); }

}  // namespace

absl::StatusOr<H264Encoder> H264Encoder::Open(int width, int height,
                                              std::optional<double> bits_per_s) {
  av_log_set_level(AV_LOG_QUIET);
  const AVCodec* x264 = avcodec_find_encoder_by_name("libx264");
  if (x264 == nullptr) return absl::UnimplementedError("this FFmpeg has no libx264 to encode with");
  H264Encoder encoder;
  encoder.bits_per_s_ = bits_per_s;
  encoder.interval_s_ = 1.0 / kNominalRateHz;
  encoder.codec_.reset(avcodec_alloc_context3(x264));
  if (!encoder.codec_) return EncoderFailed();
  AVCodecContext& codec = *encoder.codec_;
  codec.width = width;
  codec.height = height;
  codec.pix_fmt = AV_PIX_FMT_GRAY8;
  codec.color_range = AVCOL_RANGE_JPEG;
  codec.time_base = {1, kNominalRateHz};
  codec.gop_size = kKeyFrameInterval;
  // With more, the stream would depend on the machine.
  codec.thread_count = 1;
  encoder.ShareOutBits();
  AVDictionary* options = nullptr;
  // What only pleases the eye moves the features, so it is tuned for the least error.
  av_dict_set(&options, "tune", "psnr,zerolatency", 0);
  av_dict_set(&options, "preset", "veryfast", 0);
  av_dict_set(&options, "forced-idr", "1", 0);
  const int result = avcodec_open2(&codec, x264, &options);
  av_dict_free(&options);
  if (result < 0) return EncoderFailed();
  return encoder;
}

// The rate is also a ceiling over any 30 frames.
void H264Encoder::ShareOutBits() {
  if (!bits_per_s_) return;
  const auto bits = static_cast<int>(
      std::clamp(*bits_per_s_ * interval_s_ * kNominalRateHz, 1e3, double{1 << 30}));
  codec_->bit_rate = codec_->rc_max_rate = codec_->rc_buffer_size = bits;
}

void H264Encoder::FollowFrameRate(int64_t timestamp_ns) {
  const std::optional<int64_t> last_ns = std::exchange(last_ns_, timestamp_ns);
  const double step_s = last_ns ? SecondsBetween(*last_ns, timestamp_ns) : 0;
  if (step_s <= 0 || step_s > kMaxIntervalS) return;
  intervals_ = std::min(intervals_ + 1, kAveragedIntervals);
  interval_s_ += (step_s - interval_s_) / intervals_;
  ShareOutBits();
}

absl::StatusOr<std::string> H264Encoder::Encode(const GrayImage& image, int64_t timestamp_ns) {
  FollowFrameRate(timestamp_ns);
  const FfmpegHandle<AVFrame> frame(av_frame_alloc());
  const FfmpegHandle<AVPacket> packet(av_packet_alloc());
  if (!frame || !packet) return EncoderFailed();
  frame->format = codec_->pix_fmt;
  frame->width = frame->linesize[0] = image.width();
  frame->height = image.height();
  frame->data[0] = const_cast<uint8_t*>(image.row(0));
  frame->pts = frames_++;
  if (std::exchange(needs_key_, false) || bytes_since_key_ > H264Gop::kMaxBytes / 2)
    frame->pict_type = AV_PICTURE_TYPE_I;
  if (avcodec_send_frame(codec_.get(), frame.get()) < 0 ||
      avcodec_receive_packet(codec_.get(), packet.get()) < 0)
    return EncoderFailed();
  if ((packet->flags & AV_PKT_FLAG_KEY) != 0) bytes_since_key_ = 0;
  bytes_since_key_ += packet->size;
  return std::string(reckon::BytesOf(*packet));
}

}  // namespace reckon::client
