#include "reckon/images/h264_decoder.h"

#include <cstring>
#include <mutex>
#include <utility>

#include "reckon/core/base/field_error.h"
#include "reckon/images/ffmpeg_handles.h"

namespace reckon {
namespace {

// Encoders pad a picture to whole macroblocks, or to a hardware's larger tiles.
constexpr int64_t kMaxPadding = 64;

}  // namespace

class H264Decoder::Codec {
 public:
  explicit Codec(const H264Sequence& sequence) : sequence_(sequence) {
    static std::once_flag once;
    std::call_once(once, av_log_set_level, AV_LOG_QUIET);
    context_.reset(avcodec_alloc_context3(avcodec_find_decoder(AV_CODEC_ID_H264)));
    if (!context_) return;
    context_->thread_count = 1;
    context_->err_recognition = AV_EF_EXPLODE;
    context_->flags |= AV_CODEC_FLAG_UNALIGNED;
    context_->opaque = this;
    context_->get_format = ChooseFormat;
    if (!frame_ || avcodec_open2(context_.get(), nullptr, nullptr) < 0) context_.reset();
  }

  absl::Status Decode(std::string_view unit) {
    const FfmpegHandle<AVPacket> packet = PacketOf(unit);
    if (!context_ || !packet) return absl::ResourceExhaustedError("there is no decoder for it");
    if (avcodec_send_packet(context_.get(), packet.get()) < 0) return Damaged();
    const int result = avcodec_receive_frame(context_.get(), frame_.get());
    if (result == AVERROR(EAGAIN) && context_->has_b_frames > 0)
      return absl::UnimplementedError(
          "must not reorder its pictures, as a stream with B-frames does");
    const bool is_whole = result >= 0 && !IsPatched(*frame_) && frame_->width == sequence_.width &&
                          frame_->height == sequence_.height;
    return is_whole ? absl::OkStatus() : Damaged();
  }

  GrayImage Luma() const {
    GrayImage image(frame_->width, frame_->height);
    for (int y = 0; y < image.height(); ++y)
      std::memcpy(image.row(y), frame_->data[0] + ptrdiff_t{y} * frame_->linesize[0],
                  image.width());
    return image;
  }

 private:
  static absl::Status Damaged() { return absl::DataLossError("is damaged; a key frame is needed"); }

  // FFmpeg asks this before it allocates. It may have read a damaged parameter set in another way.
  static AVPixelFormat ChooseFormat(AVCodecContext* context, const AVPixelFormat* formats) {
    const H264Sequence& sequence = static_cast<const Codec*>(context->opaque)->sequence_;
    if (context->coded_width != sequence.coded_width ||
        context->coded_height != sequence.coded_height)
      return AV_PIX_FMT_NONE;
    while (*formats != AV_PIX_FMT_NONE && *formats != AV_PIX_FMT_YUV420P &&
           *formats != AV_PIX_FMT_YUVJ420P)
      ++formats;
    return *formats;
  }

  const H264Sequence sequence_;
  FfmpegHandle<AVCodecContext> context_;
  const FfmpegHandle<AVFrame> frame_{av_frame_alloc()};
};

H264Decoder::H264Decoder() = default;
H264Decoder::H264Decoder(H264Decoder&&) noexcept = default;
H264Decoder& H264Decoder::operator=(H264Decoder&&) noexcept = default;
H264Decoder::~H264Decoder() = default;

absl::StatusOr<H264Decoder> H264Decoder::Restore(const std::vector<std::string_view>& units) {
  H264Decoder decoder;
  for (const std::string_view bytes : units) {
    RECKON_ASSIGN_OR_RETURN(const H264Unit unit, decoder.gop_.Check(bytes));
    decoder.gop_.Append(unit);
  }
  return decoder;
}

absl::StatusOr<GrayImage> H264Decoder::Decode(std::string_view bytes, SizeCheck check_size) {
  if (std::exchange(pending_, std::nullopt)) codec_.reset();
  RECKON_ASSIGN_OR_RETURN(H264Unit unit, gop_.Check(bytes));
  const H264Sequence& sequence = unit.sequence;
  RECKON_RETURN_IF_ERROR(check_size(sequence.width, sequence.height));
  if (std::max(sequence.coded_width - sequence.width, sequence.coded_height - sequence.height) >=
      kMaxPadding)
    return absl::UnimplementedError("must not crop 64 pixels or more from its pictures");
  // Each key frame gets a new one, as it does after a resume. Any failure leaves none.
  if (unit.is_key) codec_.reset();
  std::unique_ptr<Codec> codec = std::move(codec_);
  if (!codec) {
    codec = std::make_unique<Codec>(sequence);
    for (size_t i = 0; !unit.is_key && i < gop_.units().size(); ++i)
      RECKON_RETURN_IF_ERROR(codec->Decode(gop_.units()[i]));
  }
  RECKON_RETURN_IF_ERROR(codec->Decode(unit.parameter_sets + unit.slices));
  codec_ = std::move(codec);
  pending_ = std::move(unit);
  return codec_->Luma();
}

void H264Decoder::Accept() {
  if (const std::optional<H264Unit> unit = std::exchange(pending_, std::nullopt))
    gop_.Append(*unit);
}

}  // namespace reckon
