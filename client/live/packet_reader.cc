#include "reckon/client/live/packet_reader.h"

#include "absl/strings/str_cat.h"
#include "reckon/client/recordings/image_file.h"
#include "reckon/core/base/field_error.h"

namespace reckon::live {

PacketReader::PacketReader(const AVCodecParameters& stream, Forwarding forwarding, Sink sink)
    : stream_(stream),
      sink_(std::move(sink)),
      forwards_jpeg_(forwarding.jpeg && stream.codec_id == AV_CODEC_ID_MJPEG) {
  if (forwarding.h264 && stream.codec_id == AV_CODEC_ID_H264) forwarder_.emplace(stream);
}

absl::Status PacketReader::OpenDecoder() {
  const AVCodec* codec = avcodec_find_decoder(stream_.codec_id);
  decoder_.reset(avcodec_alloc_context3(codec));
  if (decoder_ && frame_ && avcodec_parameters_to_context(decoder_.get(), &stream_) >= 0) {
    decoder_->max_pixels = kMaxVideoPixels;
    // Threads for whole frames would each hold one back, and those for slices would hide damage.
    decoder_->thread_count = 1;
    if (avcodec_open2(decoder_.get(), codec, nullptr) >= 0) return absl::OkStatus();
  }
  return absl::UnimplementedError(
      absl::StrCat("its ", avcodec_get_name(stream_.codec_id), " video cannot be decoded"));
}

void PacketReader::NoteDamage() {
  if (std::exchange(is_sound_, false)) sink_.notice("damaged frames are left out");
}

void PacketReader::CatchUp(const H264Gop& gop) {
  for (const std::string& unit : gop.units()) {
    if (avcodec_send_packet(decoder_.get(), PacketOf(unit).get()) < 0) NoteDamage();
    while (avcodec_receive_frame(decoder_.get(), frame_.get()) >= 0) av_frame_unref(frame_.get());
  }
}

void PacketReader::Decode(const AVPacket* packet) {
  if (avcodec_send_packet(decoder_.get(), packet) < 0) NoteDamage();
  while (avcodec_receive_frame(decoder_.get(), frame_.get()) >= 0) {
    const std::optional<Pixels> pixels =
        IsPatched(*frame_) ? std::nullopt
                           : converter_.Convert(*frame_, frame_->width, frame_->height);
    if (!pixels) {
      NoteDamage();
      continue;
    }
    is_sound_ = true;
    sink_.image(files::RawImageOf(*pixels), frame_->best_effort_timestamp);
  }
}

absl::Status PacketReader::Forward(files::H264Forwarder& forwarder, const AVPacket& packet) {
  absl::StatusOr<std::string> unit = forwarder.Take(packet);
  if (unit.ok()) {
    v1::Image image;
    image.set_h264(*std::move(unit));
    is_sound_ = true;
    sink_.image(std::move(image), packet.pts);
  } else if (absl::IsDataLoss(unit.status())) {
    NoteDamage();
  } else {
    sink_.notice(absl::StrCat("its H.264 is decoded and encoded again, since a server would say: ",
                              unit.status().message()));
    RECKON_RETURN_IF_ERROR(OpenDecoder());
    // Only a group that is too long has units to catch up with.
    CatchUp(forwarder.gop());
    forwarder_.reset();
    Decode(&packet);
  }
  return absl::OkStatus();
}

absl::Status PacketReader::Read(const AVPacket* packet) {
  if (packet == nullptr) {
    if (decoder_) Decode(nullptr);
  } else if ((packet->flags & AV_PKT_FLAG_CORRUPT) != 0) {
    NoteDamage();
  } else if (forwards_jpeg_) {
    v1::Image image;
    image.set_encoded(std::string(BytesOf(*packet)));
    sink_.image(std::move(image), packet->pts);
  } else if (forwarder_) {
    return Forward(*forwarder_, *packet);
  } else {
    if (!decoder_) RECKON_RETURN_IF_ERROR(OpenDecoder());
    Decode(packet);
  }
  return absl::OkStatus();
}

}  // namespace reckon::live
