#include "reckon/client/live/live_source.h"

#include "absl/strings/str_cat.h"
#include "reckon/client/recordings/video/video_decoder.h"
#include "reckon/core/base/field_error.h"

namespace reckon::live {
namespace {

constexpr size_t kMaxWaitingImages = 3;
// Dropping an H.264 unit costs all up to the next key frame, so more of those may wait.
constexpr size_t kMaxWaitingUnits = 60;
constexpr int kAssumedRateHz = 30;
constexpr std::chrono::milliseconds kReconnectPause(250);

// Unix time that no setting of the clock can turn back.
int64_t SteadyUnixNs() {
  using std::chrono::steady_clock;
  static const auto kOffset =
      std::chrono::system_clock::now().time_since_epoch() - steady_clock::now().time_since_epoch();
  return std::chrono::nanoseconds(steady_clock::now().time_since_epoch() + kOffset).count();
}

// A forwarded key frame has all that it needs.
bool IsKeyFrame(const std::string& unit) { return H264Gop().Check(unit).ok(); }

}  // namespace

LiveSource::LiveSource(SourceName name, SourceOptions options)
    : name_(std::move(name)),
      options_(std::move(options)),
      clock_(name_.kind == SourceKind::kCamera ? std::nullopt : options_.mode.rate_hz),
      thread_([this](const std::stop_token& stop) { Run(stop); }) {}

LiveSource::News LiveSource::Take(size_t most, std::chrono::milliseconds patience) {
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, patience, [this] { return !frames_.empty() || end_; });
  News news{{}, std::exchange(dropped_frames_, 0), std::exchange(notices_, {})};
  for (; !frames_.empty() && news.frames.size() < most; frames_.pop_front())
    news.frames.push_back(std::move(frames_.front()));
  if (frames_.empty()) news.end = end_;
  changed_.notify_all();
  return news;
}

void LiveSource::Notice(const std::string& text) {
  const std::lock_guard lock(mutex_);
  notices_.push_back(name_.Shown() + ": " + text);
}

void LiveSource::Push(Frame frame, const std::stop_token& stop) {
  if (std::exchange(is_interrupted_, false)) Notice("is back");
  const bool is_unit = frame.image.has_h264();
  const size_t capacity = is_unit ? kMaxWaitingUnits : kMaxWaitingImages;
  std::unique_lock lock(mutex_);
  if (!options_.is_live) changed_.wait(lock, stop, [&] { return frames_.size() < capacity; });
  if (frames_.size() >= capacity) {
    const size_t count = frames_.front().image.has_h264() ? frames_.size() : 1;
    frames_.erase(frames_.begin(), frames_.begin() + static_cast<ptrdiff_t>(count));
    dropped_frames_ += static_cast<int>(count);
    awaits_key_frame_ = true;
  }
  awaits_key_frame_ = awaits_key_frame_ && is_unit && !IsKeyFrame(frame.image.h264());
  awaits_key_frame_ ? void(++dropped_frames_) : frames_.push_back(std::move(frame));
  changed_.notify_all();
}

int64_t LiveSource::TimeOf(std::optional<int64_t> stamp_ns) {
  if (options_.is_live) return clock_.TimeOf(stamp_ns, SteadyUnixNs());
  if (!stamp_ns && !options_.mode.rate_hz && !std::exchange(has_assumed_rate_, true)) {
    Notice(absl::StrCat("has frames without times, so ", kAssumedRateHz,
                        " a second are assumed; --fps sets the rate"));
  }
  const std::optional<int64_t> last_ns = clock_.last_ns();
  return clock_.TimeOf(stamp_ns, last_ns ? *last_ns + 1'000'000'000 / kAssumedRateHz : 0);
}

absl::Status LiveSource::ReadConnection(const std::stop_token& stop) {
  RECKON_ASSIGN_OR_RETURN(const std::unique_ptr<Demuxer> demuxer,
                          Demuxer::Open(name_, options_.mode, stop));
  RECKON_ASSIGN_OR_RETURN(const AVPacket* packet, demuxer->Next());
  if (packet == nullptr) return absl::OkStatus();
  const AVStream& stream = demuxer->stream();
  if (!clock_.last_ns() && av_stream_get_side_data(&stream, AV_PKT_DATA_DISPLAYMATRIX, nullptr))
    Notice("asks for its frames to be turned, and they are tracked as they are stored");
  clock_.Reconnect();
  const auto push = [&](v1::Image image, int64_t ticks) {
    Push({TimeOf(files::TimeOfTicks(demuxer->format(), stream, ticks)), std::move(image)}, stop);
  };
  PacketReader reader(*stream.codecpar, options_.forwarding,
                      {push, std::bind_front(&LiveSource::Notice, this)});
  while (packet != nullptr) {
    RECKON_RETURN_IF_ERROR(reader.Read(packet));
    RECKON_ASSIGN_OR_RETURN(packet, demuxer->Next());
  }
  return reader.Read(nullptr);
}

void LiveSource::Run(const std::stop_token& stop) {
  absl::Status status = ReadConnection(stop);
  // One that has never given a frame is more likely misnamed than away.
  if (!clock_.last_ns()) status.Update(absl::UnavailableError("holds no video that can be read"));
  const bool reconnects =
      clock_.last_ns() && options_.is_live && name_.kind != SourceKind::kStandardInput;
  while (reconnects && !stop.stop_requested()) {
    if (!std::exchange(is_interrupted_, true))
      Notice(absl::StrCat(status.ok() ? "has ended" : status.message(), "; reconnecting"));
    std::this_thread::sleep_for(kReconnectPause);
    status = ReadConnection(stop);
  }
  const std::lock_guard lock(mutex_);
  end_ = status.ok()
             ? status
             : absl::Status(status.code(), absl::StrCat(name_.Shown(), ": ", status.message()));
  changed_.notify_all();
}

}  // namespace reckon::live
