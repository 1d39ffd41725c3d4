#include <iostream>

#include "absl/strings/str_format.h"
#include "reckon/client/command/connection.h"
#include "reckon/client/command/imu_fitting.h"
#include "reckon/client/command/interrupts.h"
#include "reckon/client/command/output_check.h"
#include "reckon/client/command/print_notices.h"
#include "reckon/client/command/run_writer.h"
#include "reckon/client/command/self_calibration.h"
#include "reckon/client/command/track_setup.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/base/time.h"
#include "reckon/proto/enum_label.h"

namespace reckon::command {
namespace {

// The IMU's clock may be ahead by this much, and the server must have the samples to find that.
constexpr int64_t kImuLeadNs = 120'000'000;

// Samples that are stamped far ahead must not hold back those after them, so this many are searched
// for one that is due.
constexpr size_t kImuLookAhead = 1000;

// Up to the first sample that lies beyond the frame.
v1::ImuBatch SamplesUpTo(int64_t timestamp_ns, const std::vector<v1::ImuSample>& samples,
                         const v1::Imu& imu, size_t& next) {
  const double lead_s = SecondsBetween(-kImuLeadNs, imu.time_offset_ns());
  size_t end = std::min<size_t>(std::max<size_t>(next, 1), samples.size());
  for (size_t i = end; i < std::min(end + kImuLookAhead, samples.size()); ++i) {
    if (SecondsBetween(timestamp_ns, samples[i - 1].timestamp_ns()) < lead_s) end = i + 1;
  }
  v1::ImuBatch batch;
  while (next < end) *batch.add_samples() = samples[next++];
  return batch;
}

// The same for the wheels, whose times rise.
v1::WheelBatch WheelsUpTo(int64_t timestamp_ns, const std::vector<v1::WheelSample>& samples,
                          size_t& next) {
  v1::WheelBatch batch;
  while (next < samples.size() && (next == 0 || samples[next - 1].timestamp_ns() < timestamp_ns))
    *batch.add_samples() = samples[next++];
  return batch;
}

absl::Status StreamRecording(const files::Recording& recording, const v1::OpenSession& open,
                             const TrackArguments& arguments, client::TrackSession& session,
                             RunWriter& writer) {
  const v1::Rig& rig = open.rig();
  size_t next_sample = 0;
  size_t next_wheel_sample = 0;
  for (size_t index = 0; index < recording.timestamps_ns.size(); ++index) {
    const int64_t timestamp_ns = recording.timestamps_ns[index];
    if (rig.has_imu()) {
      v1::ImuBatch batch = SamplesUpTo(timestamp_ns, recording.imu, rig.imu(), next_sample);
      if (!batch.samples().empty()) RECKON_RETURN_IF_ERROR(session.Send(std::move(batch)));
    }
    if (rig.has_wheels()) {
      const v1::WheelBatch batch = WheelsUpTo(timestamp_ns, recording.wheels, next_wheel_sample);
      if (!batch.samples().empty()) RECKON_RETURN_IF_ERROR(session.SendWheels(batch));
    }
    absl::StatusOr<v1::Frame> frame = recording.read_frame(RequestFor(index, open, arguments));
    if (frame.ok()) frame->set_timestamp_ns(timestamp_ns);
    RECKON_RETURN_IF_ERROR(writer.Add(session, std::move(frame)));
  }
  return absl::OkStatus();
}

void AnnounceChoice(const files::Recording& recording, const TrackArguments& arguments,
                    const v1::OpenSession& open) {
  std::cerr << absl::StrFormat("%s: %s, %d frames; pipeline %s%s%s\n", arguments.recording,
                               recording.layout, recording.timestamps_ns.size(),
                               EnumLabel(open.pipeline()),
                               open.rig().has_imu() ? " with the IMU" : "",
                               !open.rig().has_wheels() ? ""
                               : open.rig().has_imu()   ? " and the wheels"
                                                        : " with the wheels");
  for (const files::Stream& topic : recording.topics) {
    if (!topic.use.empty()) std::cerr << "  " << topic.use << ": " << topic.name << "\n";
  }
}

}  // namespace

absl::Status Track(const TrackArguments& arguments) {
  RECKON_ASSIGN_OR_RETURN(const files::Recording recording,
                          files::OpenRecording(arguments.recording, arguments.input));
  if ((recording.holds_flow || recording.holds_features) &&
      (arguments.uplink.shrink != 1 || arguments.uplink.jpeg_quality))
    return files::FileError(arguments.recording, "holds no images for --shrink or --jpeg-quality");
  files::Notices notices = recording.notices;
  absl::StatusOr<v1::OpenSession> chosen = SessionFor(recording, arguments, notices);
  if (chosen.ok()) AnnounceChoice(recording, arguments, *chosen);
  // Before a refusal too, which they may explain.
  PrintNotices(notices);
  RECKON_ASSIGN_OR_RETURN(v1::OpenSession open, std::move(chosen));
  RECKON_RETURN_IF_ERROR(CheckOutputs(arguments, open.pipeline() == v1::PIPELINE_FLOW,
                                      recording.sources, recording.truth_paths));

  RECKON_ASSIGN_OR_RETURN(const auto connection, Connection::Open(arguments.server));
  CatchInterrupts();
  RunMaps maps(connection->client(), arguments);
  RECKON_RETURN_IF_ERROR(maps.Provide(open));
  if (open.rig().camera_is_guess())
    RECKON_RETURN_IF_ERROR(
        CalibrateFromMotion(connection->client(), arguments.uplink, recording, open));
  RECKON_RETURN_IF_ERROR(FitImuToMotion(connection->client(), arguments, recording, open));
  RECKON_ASSIGN_OR_RETURN(const auto session,
                          client::OpenWithUplink(connection->client(), open, arguments.uplink));
  RunWriter writer(arguments, open, recording.timestamps_ns.size());
  const absl::Status streamed = StreamRecording(recording, open, arguments, *session, writer);
  return writer.Finish(streamed, *session, maps, recording.truth);
}

}  // namespace reckon::command
