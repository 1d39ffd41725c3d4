#include "reckon/client/command/stream_recording.h"

#include "reckon/client/command/print_notices.h"
#include "reckon/client/command/track_setup.h"
#include "reckon/client/command/tracking.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/base/time.h"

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

}  // namespace

absl::Status StreamRecording(const files::Recording& recording, const v1::OpenSession& open,
                             const TrackArguments& arguments, client::TrackSession& session,
                             absl::FunctionRef<absl::Status(absl::StatusOr<v1::Frame>)> track) {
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
    files::FrameRequest request = RequestFor(index, open, arguments);
    request.forwards_h264 = MayForwardH264(arguments);
    absl::StatusOr<v1::Frame> frame = recording.read_frame(request);
    if (index == 0 && frame.ok() && !frame->images().empty() && frame->images(0).has_h264())
      PrintNotices({"the video's own H.264 is sent on as it is"});
    if (frame.ok()) frame->set_timestamp_ns(timestamp_ns);
    RECKON_RETURN_IF_ERROR(track(std::move(frame)));
  }
  return absl::OkStatus();
}

void SayRefusedSamples(client::TrackSession& session, const Progress& progress) {
  for (const v1::TrackResponse& reply : session.TakeReplies()) {
    if (reply.has_refusal())
      progress.Say((reply.refusal().field().starts_with("wheels") ? "wheel samples skipped: "
                                                                  : "IMU samples skipped: ") +
                   reply.refusal().message());
  }
}

}  // namespace reckon::command
