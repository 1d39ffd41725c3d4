#include "reckon/client/recordings/describe.h"

namespace reckon::files {
namespace {

Stream UsedStream(const std::string& name, const std::vector<int64_t>& timestamps_ns) {
  return {name, timestamps_ns.size(), TimingOf(timestamps_ns), name};
}

// Only reading the frames tells which have depth.
Stream DepthStream(const Recording& recording) {
  std::vector<int64_t> timestamps_ns;
  v1::DepthImage first;
  for (size_t index = 0; index < recording.timestamps_ns.size(); ++index) {
    const absl::StatusOr<v1::Frame> frame =
        recording.read_frame({.index = index, .decode = timestamps_ns.empty(), .depth = true});
    if (!frame.ok() || !frame->has_depth()) continue;
    if (timestamps_ns.empty()) first = frame->depth();
    timestamps_ns.push_back(recording.timestamps_ns[index]);
  }
  Stream stream = UsedStream("depth", timestamps_ns);
  stream.width = first.width();
  stream.height = first.height();
  return stream;
}

}  // namespace

std::vector<Stream> StreamsOf(const Recording& recording) {
  if (recording.is_bag) return recording.topics;
  if (recording.timestamps_ns.empty()) return {};
  std::vector<Stream> streams;
  for (int camera = 0; camera < recording.cameras; ++camera) {
    Stream& stream = streams.emplace_back(
        UsedStream("camera " + std::to_string(camera + 1), recording.timestamps_ns));
    stream.type = recording.holds_flow ? "flow" : recording.holds_features ? "features" : "images";
    if (camera >= recording.rig.cameras_size()) continue;
    stream.width = recording.rig.cameras(camera).width();
    stream.height = recording.rig.cameras(camera).height();
  }
  if (recording.holds_depth) streams.push_back(DepthStream(recording));
  std::vector<int64_t> times_ns;
  for (const v1::ImuSample& sample : recording.imu) times_ns.push_back(sample.timestamp_ns());
  if (!times_ns.empty()) streams.push_back(UsedStream("IMU", times_ns));
  times_ns.clear();
  for (const v1::WheelSample& sample : recording.wheels) times_ns.push_back(sample.timestamp_ns());
  if (!times_ns.empty()) streams.push_back(UsedStream("wheels", times_ns));
  times_ns.clear();
  for (const StampedPose& pose : recording.truth) times_ns.push_back(pose.timestamp_ns);
  if (!times_ns.empty()) streams.push_back(UsedStream("truth", times_ns));
  return streams;
}

}  // namespace reckon::files
