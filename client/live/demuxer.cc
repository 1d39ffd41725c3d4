#include "reckon/client/live/demuxer.h"

extern "C" {
#include <libavdevice/avdevice.h>
}

#include <array>
#include <thread>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"

namespace reckon::live {
namespace {

constexpr int kReadBufferBytes = 64 << 10;
// A camera is polled, since a read that blocks could not be stopped.
constexpr std::chrono::milliseconds kCameraPoll(1);

class Dictionary {
 public:
  Dictionary() = default;
  Dictionary(const Dictionary&) = delete;
  Dictionary& operator=(const Dictionary&) = delete;
  ~Dictionary() { av_dict_free(&entries_); }

  void Set(const char* name, const std::string& value) {
    if (!value.empty()) av_dict_set(&entries_, name, value.c_str(), 0);
  }
  AVDictionary** entries() { return &entries_; }

 private:
  AVDictionary* entries_ = nullptr;
};

}  // namespace

int Demuxer::ReadBytes(void* demuxer, uint8_t* buffer, int size) {
  Demuxer& self = *static_cast<Demuxer*>(demuxer);
  const absl::StatusOr<size_t> count = self.bytes_->Read({buffer, static_cast<size_t>(size)});
  self.bytes_status_.Update(count.status());
  return count.value_or(0) > 0 ? static_cast<int>(*count) : AVERROR_EOF;
}

// FFmpeg first asks this once its connection has passed the list of protocols. It has no option
// against an RTSP redirect, so the list is emptied then.
int Demuxer::ShouldInterrupt(void* demuxer) {
  Demuxer& self = *static_cast<Demuxer*>(demuxer);
  if (self.allowed_protocols_ != nullptr) *std::exchange(self.allowed_protocols_, nullptr) = '\0';
  return self.stop_.stop_requested() ? 1 : 0;
}

absl::Status Demuxer::ErrorOf(int code) const {
  RECKON_RETURN_IF_ERROR(bytes_status_);
  if (code == AVERROR_INVALIDDATA) return absl::UnavailableError("holds no video that can be read");
  std::array<char, AV_ERROR_MAX_STRING_SIZE> text{};
  return absl::UnavailableError(av_make_error_string(text.data(), text.size(), code));
}

absl::Status Demuxer::ReadFrom(absl::StatusOr<std::unique_ptr<ByteStream>> bytes) {
  RECKON_ASSIGN_OR_RETURN(bytes_, std::move(bytes));
  reader_.reset(avio_alloc_context(static_cast<uint8_t*>(av_malloc(kReadBufferBytes)),
                                   kReadBufferBytes, 0, this, ReadBytes, nullptr, nullptr),
                [](AVIOContext* reader) {
                  if (reader != nullptr) av_freep(&reader->buffer);
                  avio_context_free(&reader);
                });
  format_->pb = reader_.get();
  return reader_ ? absl::OkStatus() : ErrorOf(AVERROR(ENOMEM));
}

absl::Status Demuxer::Connect(const SourceName& name, const CameraMode& mode) {
  const AVInputFormat* container = nullptr;
  Dictionary options;
  if (name.kind == SourceKind::kRtsp) {
    container = av_find_input_format("rtsp");
    // Over its one connection, where no packet is lost and none can come from elsewhere.
    options.Set("rtsp_transport", "tcp");
    options.Set("allowed_media_types", "video");
    options.Set("timeout", absl::StrCat(std::chrono::microseconds(kMaxSilence).count()));
    allowed_protocols_ = av_strdup("tcp,tls");
  } else if (name.kind == SourceKind::kCamera) {
    avdevice_register_all();
    container = av_find_input_format("video4linux2");
    if (container == nullptr) return absl::UnimplementedError("this FFmpeg reads no V4L2 camera");
    options.Set("video_size", mode.size);
    options.Set("input_format", mode.format);
    if (mode.rate_hz) options.Set("framerate", absl::StrCat(*mode.rate_hz));
    format_->flags |= AVFMT_FLAG_NONBLOCK;
  } else {
    RECKON_RETURN_IF_ERROR(ReadFrom((name.can_wait() ? OpenPipe : OpenHttp)(name, stop_)));
  }
  format_->protocol_whitelist = allowed_protocols_ != nullptr ? allowed_protocols_ : av_strdup("");
  format_->interrupt_callback = {ShouldInterrupt, this};
  AVFormatContext* format = format_.release();
  const int result = avformat_open_input(&format, bytes_ ? "" : name.address.c_str(), container,
                                         options.entries());
  allowed_protocols_ = nullptr;
  format_.reset(format);
  if (result >= 0) return absl::OkStatus();
  if (name.kind == SourceKind::kCamera && result == AVERROR(ENOTTY))
    return absl::InvalidArgumentError("is not a V4L2 camera");
  if (name.kind == SourceKind::kRtsp && result == AVERROR(EINVAL))
    return absl::UnavailableError(
        "is malformed, or answers with a redirect, which is not followed");
  return ErrorOf(result);
}

absl::StatusOr<std::unique_ptr<Demuxer>> Demuxer::Open(const SourceName& name,
                                                       const CameraMode& mode,
                                                       const std::stop_token& stop) {
  av_log_set_level(AV_LOG_QUIET);
  auto demuxer = std::make_unique<Demuxer>();
  demuxer->stop_ = stop;
  demuxer->format_.reset(avformat_alloc_context());
  if (!demuxer->format_ || !demuxer->packet_) return demuxer->ErrorOf(AVERROR(ENOMEM));
  RECKON_RETURN_IF_ERROR(demuxer->Connect(name, mode));
  return demuxer;
}

absl::StatusOr<const AVPacket*> Demuxer::Next() {
  const auto deadline = std::chrono::steady_clock::now() + kMaxSilence;
  while (!stop_.stop_requested()) {
    av_packet_unref(packet_.get());
    const int result = av_read_frame(format_.get(), packet_.get());
    if (result == AVERROR(EAGAIN) && std::chrono::steady_clock::now() < deadline) {
      std::this_thread::sleep_for(kCameraPoll);
      continue;
    }
    if (result == AVERROR_EOF && bytes_status_.ok()) break;
    if (result < 0) return ErrorOf(result == AVERROR(EAGAIN) ? AVERROR(ETIMEDOUT) : result);
    const AVStream* stream = format_->streams[packet_->stream_index];
    if (stream_ == nullptr && stream->codecpar->codec_type == AVMEDIA_TYPE_VIDEO) stream_ = stream;
    if (stream == stream_ && packet_->size > 0) return packet_.get();
  }
  return nullptr;
}

}  // namespace reckon::live
