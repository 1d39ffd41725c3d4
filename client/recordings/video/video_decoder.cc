#include "reckon/client/recordings/video/video_decoder.h"

#include <algorithm>
#include <array>
#include <span>
#include <string_view>

namespace reckon::files {
namespace {

// About ten hours of a GoPro's.
constexpr size_t kMaxTelemetryBytes = 256 << 20;

bool IsMovingPicture(const AVStream& stream) {
  return stream.codecpar->codec_type == AVMEDIA_TYPE_VIDEO &&
         (stream.disposition & AV_DISPOSITION_ATTACHED_PIC) == 0;
}

std::string TagOf(const AVStream& stream) {
  std::array<char, AV_FOURCC_MAX_STRING_SIZE> tag{};
  return av_fourcc_make_string(tag.data(), stream.codecpar->codec_tag);
}

}  // namespace

std::optional<int64_t> TimeOfTicks(const AVFormatContext& format, const AVStream& stream,
                                   int64_t ticks) {
  // A bare stream has no times, and nor have images one after the other.
  const AVInputFormat& container = *format.iformat;
  if ((container.flags & AVFMT_NOTIMESTAMPS) != 0 ||
      std::string_view(container.name).ends_with("_pipe"))
    return std::nullopt;
  if (ticks == AV_NOPTS_VALUE || std::abs(av_q2d(stream.time_base) * ticks) > 4e9)
    return std::nullopt;
  return av_rescale_q(ticks, stream.time_base, {1, 1'000'000'000});
}

std::unique_ptr<VideoDecoder> VideoDecoder::Open(const fs::path& path, std::optional<int> stream,
                                                 Pass pass) {
  av_log_set_level(AV_LOG_QUIET);
  auto decoder = std::make_unique<VideoDecoder>();
  decoder->pass_ = pass;
  if (!decoder->OpenContainer(path) || !decoder->OpenCodec(stream)) return nullptr;
  return decoder;
}

bool VideoDecoder::OpenContainer(const fs::path& path) {
  const std::string url = "file:" + fs::absolute(path).string();
  AVIOContext* file = nullptr;
  if (avio_open(&file, url.c_str(), AVIO_FLAG_READ) < 0) return false;
  file_.reset(file);
  AVFormatContext* format = avformat_alloc_context();
  if (format == nullptr) return false;
  format->pb = file;
  // The file is open already, so no protocol at all need be allowed.
  format->protocol_whitelist = av_strdup("none");
  if (avformat_open_input(&format, url.c_str(), nullptr, nullptr) < 0) return false;
  format_.reset(format);
  return avformat_find_stream_info(format, nullptr) >= 0;
}

bool VideoDecoder::OpenCodec(std::optional<int> stream) {
  const std::vector<VideoStream> all = video_streams();
  if (stream && (*stream < 0 || *stream >= std::ssize(all))) return false;
  const AVCodec* codec = nullptr;
  const int index = av_find_best_stream(format_.get(), AVMEDIA_TYPE_VIDEO,
                                        stream ? all[*stream].index : -1, -1, &codec, 0);
  if (index < 0) return false;
  stream_ = format_->streams[index];
  codec_.reset(avcodec_alloc_context3(codec));
  packet_.reset(av_packet_alloc());
  frame_.reset(av_frame_alloc());
  if (!codec_ || !packet_ || !frame_ ||
      avcodec_parameters_to_context(codec_.get(), stream_->codecpar) < 0)
    return false;
  forwarder_.emplace(*stream_->codecpar);
  codec_->pkt_timebase = stream_->time_base;
  codec_->thread_count = 0;
  if (pass_ == Pass::kSurvey) codec_->skip_loop_filter = AVDISCARD_ALL;
  return avcodec_open2(codec_.get(), codec, nullptr) >= 0;
}

void VideoDecoder::Feed() {
  for (; av_read_frame(format_.get(), packet_.get()) >= 0; av_packet_unref(packet_.get())) {
    const int64_t start = packet_->pts != AV_NOPTS_VALUE ? packet_->pts : packet_->dts;
    const double tick_s = av_q2d(format_->streams[packet_->stream_index]->time_base);
    if (start != AV_NOPTS_VALUE)
      last_packet_end_s_ =
          std::max(last_packet_end_s_, tick_s * start + tick_s * packet_->duration);
    if (pass_ == Pass::kSurvey && start != AV_NOPTS_VALUE &&
        telemetry_bytes_ < kMaxTelemetryBytes &&
        TagOf(*format_->streams[packet_->stream_index]) == "gpmd") {
      telemetry_.push_back({tick_s * start, tick_s * packet_->duration,
                            std::string(packet_->data, packet_->data + packet_->size)});
      telemetry_bytes_ += packet_->size;
    }
    if (packet_->stream_index != stream_->index || packet_->size == 0) continue;
    const bool is_hidden = (packet_->flags & AV_PKT_FLAG_DISCARD) != 0;
    packets_ += is_hidden ? 0 : 1;
    hidden_first_frames_ += is_hidden && frames_ == 0 ? 1 : 0;
    if (pass_ == Pass::kSurvey && forwarder_ && !forwarder_->Take(*packet_).ok())
      forwarder_.reset();
    // A packet that is cut short or refused costs a frame, which the tally shows.
    if ((packet_->flags & AV_PKT_FLAG_CORRUPT) != 0) continue;
    avcodec_send_packet(codec_.get(), packet_.get());
    av_packet_unref(packet_.get());
    return;
  }
  avcodec_send_packet(codec_.get(), nullptr);
  is_drained_ = true;
}

bool VideoDecoder::Next() {
  // After the last packet, each thread may still report a fault before the last good frames.
  constexpr int kMaxFaultsAtEnd = 64;
  for (int faults = 0; faults < kMaxFaultsAtEnd;) {
    const int result = avcodec_receive_frame(codec_.get(), frame_.get());
    if (result == AVERROR_EOF) return false;
    if (result >= 0) {
      ++frames_;
      // Some codecs leave that to the container.
      if (const AVFieldOrder order = stream_->codecpar->field_order;
          frame_->interlaced_frame == 0 && order > AV_FIELD_PROGRESSIVE) {
        frame_->interlaced_frame = 1;
        frame_->top_field_first = order == AV_FIELD_TT || order == AV_FIELD_TB ? 1 : 0;
      }
      is_interlaced_ |= frame_->interlaced_frame != 0;
      if (IsPatched(*frame_)) ++damaged_frames_;
      return true;
    }
    is_drained_ ? void(++faults) : Feed();
  }
  return false;
}

std::optional<std::string> VideoDecoder::NextUnit() {
  do {
    av_packet_unref(packet_.get());
    if (!forwarder_ || av_read_frame(format_.get(), packet_.get()) < 0) return std::nullopt;
  } while (packet_->stream_index != stream_->index || packet_->size == 0);
  absl::StatusOr<std::string> unit = forwarder_->Take(*packet_);
  return unit.ok() ? std::optional(*std::move(unit)) : std::nullopt;
}

std::optional<int64_t> VideoDecoder::timestamp_ns() const {
  return TimeOfTicks(*format_, *stream_, frame_->best_effort_timestamp);
}

double VideoDecoder::pixel_aspect() const {
  const AVRational aspect = av_guess_sample_aspect_ratio(format_.get(), stream_, frame_.get());
  return aspect.num > 0 && aspect.den > 0 ? av_q2d(aspect) : 1;
}

const int32_t* VideoDecoder::display_matrix() const {
  size_t size = 0;
  const uint8_t* data = av_stream_get_side_data(stream_, AV_PKT_DATA_DISPLAYMATRIX, &size);
  const AVFrameSideData* own = av_frame_get_side_data(frame_.get(), AV_FRAME_DATA_DISPLAYMATRIX);
  if (own != nullptr) std::tie(data, size) = std::pair(own->data, own->size);
  return size >= 9 * sizeof(int32_t) ? reinterpret_cast<const int32_t*>(data) : nullptr;
}

std::optional<Pixels> VideoDecoder::Gray(int width, int height) {
  return converter_.Convert(*frame_, width, height);
}

std::vector<Pixels> VideoDecoder::Channels(int width, int height) {
  return converter_.ConvertChannels(*frame_, width, height);
}

int VideoDecoder::width() const { return frame_->width; }
int VideoDecoder::height() const { return frame_->height; }

double VideoDecoder::nominal_rate_hz() const {
  const AVRational rate = av_guess_frame_rate(format_.get(), stream_, nullptr);
  return rate.num > 0 && rate.den > 0 ? av_q2d(rate) : 0;
}

VideoDecoder::Tally VideoDecoder::tally() const {
  Tally tally{frames_, damaged_frames_};
  for (int i = 0; i < avformat_index_get_entries_count(stream_); ++i) {
    const AVIndexEntry& entry = *avformat_index_get_entry(stream_, i);
    tally.held_frames += (entry.flags & AVINDEX_DISCARD_FRAME) == 0 && entry.size > 0 ? 1 : 0;
  }
  tally.held_frames = std::max(tally.held_frames, packets_);
  // Each field may have a packet of its own.
  if (is_interlaced_ && tally.held_frames > frames_ * 3 / 2) tally.held_frames /= 2;
  // An MP4's index lists every frame, and its duration is inexact after an edit.
  const std::string_view container = format_->iformat->name;
  if (format_->duration_estimation_method == AVFMT_DURATION_FROM_STREAM && format_->duration > 0 &&
      !container.starts_with("mov,")) {
    // FFmpeg shortens a cut AVI's duration to fit, but leaves its count of frames.
    const bool is_avi = container == "avi";
    const double declared_s = is_avi ? av_q2d(stream_->time_base) * stream_->nb_frames
                                     : 1.0 * format_->duration / AV_TIME_BASE;
    tally.missing_s = declared_s - last_packet_end_s_;
  }
  tally.hidden_first_frames = hidden_first_frames_;
  tally.is_interlaced = is_interlaced_;
  return tally;
}

std::vector<VideoDecoder::VideoStream> VideoDecoder::video_streams() const {
  std::vector<VideoStream> all;
  for (const AVStream* stream : std::span(format_->streams, format_->nb_streams)) {
    if (IsMovingPicture(*stream))
      all.push_back(
          {stream->index, stream->codecpar->width, stream->codecpar->height, stream == stream_});
  }
  return all;
}

std::vector<std::string> VideoDecoder::other_data_tracks() const {
  std::vector<std::string> tags;
  for (const AVStream* stream : std::span(format_->streams, format_->nb_streams)) {
    const std::string tag = TagOf(*stream);
    // The last two are a time code and GoPro's index for repairs.
    if (stream->codecpar->codec_type == AVMEDIA_TYPE_DATA && tag != "gpmd" && tag != "tmcd" &&
        tag != "fdsc")
      tags.push_back(tag);
  }
  return tags;
}

}  // namespace reckon::files
