#include "reckon/client/recordings/video/h264_forwarder.h"

extern "C" {
#include <libavcodec/bsf.h>
}

#include "reckon/core/base/field_error.h"
#include "reckon/images/h264_decoder.h"

namespace reckon::files {

H264Forwarder::H264Forwarder(const AVCodecParameters& stream) {
  AVBSFContext* filter = nullptr;
  if (stream.codec_id != AV_CODEC_ID_H264 ||
      av_bsf_alloc(av_bsf_get_by_name("h264_mp4toannexb"), &filter) < 0)
    return;
  filter_.reset(filter, [](AVBSFContext* owned) { av_bsf_free(&owned); });
  if (avcodec_parameters_copy(filter->par_in, &stream) < 0 || av_bsf_init(filter) < 0)
    filter_.reset();
}

absl::StatusOr<std::string> H264Forwarder::ToAnnexB(const AVPacket& packet) {
  if (!filter_) return absl::UnimplementedError("is not H.264");
  const FfmpegHandle<AVPacket> copy(av_packet_clone(&packet));
  if (!copy || av_bsf_send_packet(filter_.get(), copy.get()) < 0 ||
      av_bsf_receive_packet(filter_.get(), copy.get()) < 0)
    return absl::DataLossError("is damaged");
  std::string bytes(BytesOf(*copy));
  // An RTSP server may give the parameter sets only in its description.
  const AVCodecParameters& stream = *filter_->par_out;
  if (gop_.units().empty() && !gop_.Check(bytes).ok())
    bytes.insert(bytes.begin(), stream.extradata, stream.extradata + stream.extradata_size);
  return bytes;
}

absl::StatusOr<std::string> H264Forwarder::Take(const AVPacket& packet) {
  RECKON_ASSIGN_OR_RETURN(const std::string bytes, ToAnnexB(packet));
  RECKON_ASSIGN_OR_RETURN(const H264Unit unit, gop_.Check(bytes));
  // Only a decoder tells whether the stream holds its pictures back.
  if (gop_.units().empty())
    RECKON_RETURN_IF_ERROR(DecodeKeyFrame(unit.parameter_sets + unit.slices).status());
  gop_.Append(unit);
  return gop_.units().back();
}

absl::StatusOr<GrayImage> DecodeKeyFrame(std::string_view unit) {
  return H264Decoder().Decode(unit, [](int64_t width, int64_t height) {
    return width * height <= kMaxVideoPixels ? absl::OkStatus()
                                             : absl::ResourceExhaustedError("is too large");
  });
}

}  // namespace reckon::files
