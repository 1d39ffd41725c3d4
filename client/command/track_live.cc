// `reckon track` for a source that has no end, or none that is known.
#include "reckon/client/command/connection.h"
#include "reckon/client/command/interrupts.h"
#include "reckon/client/command/print_notices.h"
#include "reckon/client/command/track_setup.h"
#include "reckon/client/command/tracking.h"
#include "reckon/client/live/live_source.h"
#include "reckon/client/recordings/image_file.h"
#include "reckon/core/base/field_error.h"

namespace reckon::command {
namespace {

// Enough for a long link at 30 Hz. The server skips those that queue up there.
constexpr size_t kMaxFramesInFlight = 8;
constexpr std::chrono::milliseconds kInterruptCheck(100);

absl::StatusOr<live::SourceOptions> SourceOptionsOf(const live::SourceName& name,
                                                    const TrackArguments& arguments) {
  const files::RecordingOptions& input = arguments.input;
  if (!input.imu_files.empty() || !input.wheels_file.empty() || input.video_stream ||
      input.topics != files::TopicChoice())
    return absl::InvalidArgumentError(
        "--imu, --wheels, --video-stream and topics are for recordings, and not for a live source");
  if (name.kind != live::SourceKind::kCamera &&
      !(arguments.camera_size + arguments.camera_format).empty())
    PrintNotices({"--camera-size and --camera-format are not used, since this is no V4L2 camera"});
  return live::SourceOptions{arguments.live || !name.can_wait(),
                             {.h264 = MayForwardH264(arguments), .jpeg = true},
                             {arguments.camera_size, arguments.camera_format, input.rate_hz}};
}

absl::StatusOr<v1::Image> PixelsOf(const v1::Image& image) {
  if (image.has_encoded()) return files::ImageOfBytes(image.encoded(), {.decode = true});
  if (!image.has_h264()) return image;
  RECKON_ASSIGN_OR_RETURN(const GrayImage picture, files::DecodeKeyFrame(image.h264()));
  return files::RawImageOf(picture);
}

// A recording of one frame, which is whatever `current` holds when it is read.
absl::StatusOr<files::Recording> RecordingOver(const live::LiveSource::Frame& current,
                                               const live::SourceName& name,
                                               const TrackArguments& arguments) {
  files::Recording recording{name.KindName()};
  recording.timestamps_ns = {current.timestamp_ns};
  recording.read_frame =
      [&current](const files::FrameRequest& request) -> absl::StatusOr<v1::Frame> {
    v1::Frame frame;
    RECKON_ASSIGN_OR_RETURN(*frame.add_images(),
                            request.decode ? PixelsOf(current.image) : current.image);
    return frame;
  };
  if (current.image.has_h264()) recording.notices.emplace_back("its H.264 is sent on as it is");
  if (current.image.has_raw() && !arguments.server.address.empty() && !arguments.raw &&
      arguments.uplink == client::UplinkOptions())
    recording.notices.emplace_back("raw pixels go to the server; --codec h264 sends far less");
  RECKON_RETURN_IF_ERROR(files::CompleteRecording(arguments.recording, arguments.input, recording));
  return recording;
}

absl::StatusOr<live::LiveSource::Frame> AwaitFirstFrame(live::LiveSource& source) {
  while (!Interrupted()) {
    live::LiveSource::News news = source.Take(1, kInterruptCheck);
    PrintNotices(news.notices);
    if (!news.frames.empty()) return std::move(news.frames[0]);
    if (news.end) return news.end->ok() ? absl::UnavailableError("the source is empty") : *news.end;
  }
  return absl::CancelledError("interrupted");
}

// `send` sends the frame that `current` holds.
absl::Status StreamSource(live::LiveSource& source, live::LiveSource::Frame& current,
                          absl::FunctionRef<absl::Status()> send, client::TrackSession& session,
                          RunWriter& writer) {
  RECKON_RETURN_IF_ERROR(send());
  std::optional<absl::Status> end;
  while (!end && !Interrupted()) {
    const size_t in_flight = writer.frames_in_flight();
    live::LiveSource::News news =
        source.Take(kMaxFramesInFlight - in_flight,
                    in_flight == 0 ? kInterruptCheck : std::chrono::milliseconds(0));
    for (const std::string& notice : news.notices) writer.Say("notice: " + notice);
    writer.CountSkipped(news.dropped_frames);
    for (live::LiveSource::Frame& frame : news.frames) {
      current = std::move(frame);
      RECKON_RETURN_IF_ERROR(send());
    }
    if (writer.frames_in_flight() > 0) RECKON_RETURN_IF_ERROR(writer.Receive(session));
    end = news.end;
  }
  while (writer.frames_in_flight() > 0) RECKON_RETURN_IF_ERROR(writer.Receive(session));
  // An interrupt is how a run without an end is meant to stop.
  return end.value_or(absl::OkStatus());
}

}  // namespace

absl::Status TrackLive(const live::SourceName& name, TrackArguments arguments) {
  arguments.recording = name.Shown();
  RECKON_ASSIGN_OR_RETURN(const live::SourceOptions options, SourceOptionsOf(name, arguments));
  // Before the source, so that its first frames need not wait.
  RECKON_ASSIGN_OR_RETURN(const auto connection, Connection::Open(arguments.server));
  CatchInterrupts();
  live::LiveSource source(name, options);
  RECKON_ASSIGN_OR_RETURN(live::LiveSource::Frame current, AwaitFirstFrame(source));
  RECKON_ASSIGN_OR_RETURN(const files::Recording recording,
                          RecordingOver(current, name, arguments));
  RECKON_ASSIGN_OR_RETURN(
      v1::OpenSession open,
      PlanSession(recording, options.is_live ? "live" : "every frame", arguments));
  open.set_live(options.is_live);
  RunMaps maps(connection->client(), arguments);
  RECKON_RETURN_IF_ERROR(maps.Provide(open));
  const auto stream = [&](client::TrackSession& session, RunWriter& writer) {
    const auto send = [&] {
      absl::StatusOr<v1::Frame> frame = recording.read_frame(RequestFor(0, open, arguments));
      if (frame.ok()) frame->set_timestamp_ns(current.timestamp_ns);
      return writer.Send(session, std::move(frame));
    };
    return StreamSource(source, current, send, session, writer);
  };
  return RunSession(connection->client(), open, arguments, std::nullopt, maps, {}, stream);
}

}  // namespace reckon::command
