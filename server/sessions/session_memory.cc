#include "reckon/server/sessions/session_memory.h"

#include <algorithm>

#include "reckon/core/inertial/imu_buffer.h"
#include "reckon/core/wheels/wheel_buffer.h"
#include "reckon/images/h264_decoder.h"

namespace reckon::server {
namespace {

constexpr int64_t kMib = 1 << 20;
// Measured with `./run bench limits`: the map and its checkpoints, and for each pixel of each
// camera the pyramids, corners, mask and last image.
constexpr int64_t kFixedBytes = 10 * kMib;
constexpr int64_t kBytesPerPixel = 9;
// Each camera of multicam has a tracker of its own.
constexpr int64_t kBytesPerTracker = 2 * kMib;
// A full memory of places with its index and its graph, and the copy that a last checkpoint is. It
// also keeps the frame at hand.
constexpr int64_t kPlacesBytes = 44 * kMib;
// The places that wait for the store, in the pipeline and on their way.
constexpr int64_t kMappingBytes = 32 * kMib;
// The fixed part covers this many tracks. One camera needs the most for each further one, since it
// keeps the patches and sightings of a long history.
constexpr int kCoveredTracks = 500;
constexpr int64_t kBytesPerTrack = 40 << 10;
// State is held by the pipeline, by a checkpoint on its way to the store, and by the next one.
constexpr int64_t kCopiesOfState = 3;
// The program itself, and what the workers need while they are at a frame.
constexpr int64_t kWorkingBytes = 512 * kMib;

int64_t PixelsOf(const v1::OpenSession& open) {
  int64_t pixels = 0;
  for (const v1::Camera& camera : open.rig().cameras())
    pixels += int64_t{camera.width()} * camera.height();
  return pixels;
}

// Of the floats that a frame may bring: a depth, or a flow vector.
int64_t FloatBytesPerPixel(const v1::OpenSession& open) {
  if (open.pipeline() == v1::PIPELINE_FLOW) return 2 * sizeof(float);
  return open.pipeline() == v1::PIPELINE_RGBD ? sizeof(float) : 0;
}

int TargetTracks(const v1::OpenSession& open) {
  const v1::PipelineOptions& options = open.options();
  switch (open.pipeline()) {
    case v1::PIPELINE_STEREO:
      return options.stereo().target_tracks();
    case v1::PIPELINE_MULTICAM:
      return options.multicam().target_tracks();
    case v1::PIPELINE_RGBD:
      return options.rgbd().target_tracks();
    case v1::PIPELINE_VEHICLE:
      return options.vehicle().target_tracks();
    case v1::PIPELINE_FLOW:
      return 0;
    default:
      return options.mono().target_tracks();
  }
}

// The flow pipeline's grid has four pixels for each cell, and no more than the camera has.
int64_t FlowGridBytes(const v1::OpenSession& open) {
  if (open.pipeline() != v1::PIPELINE_FLOW) return 0;
  const v1::FlowOptions& flow = open.options().flow();
  const int64_t pixels = std::min(PixelsOf(open), 4 * int64_t{flow.working_pixels()});
  // Two tables to and from the camera; and as state the window's flows, and three maps of cells.
  return pixels * (16 + kCopiesOfState * (4 * flow.window_flows() + 3));
}

int64_t ImuBufferBytes(const v1::OpenSession& open, const Limits& limits) {
  if (!open.rig().has_imu()) return 0;
  const auto samples = static_cast<int64_t>(ImuBuffer::kMaxRateHz) * limits.max_imu_seconds;
  return kCopiesOfState * samples * int64_t{sizeof(ImuSample)};
}

int64_t WheelBufferBytes(const v1::OpenSession& open) {
  return open.rig().has_wheels()
             ? kCopiesOfState * int64_t{WheelBuffer::kMaxSamples * sizeof(WheelSample)}
             : 0;
}

// A decoder pads each picture to macroblocks and by a border. A group of pictures is state, though
// it is seldom near its limit.
int64_t H264Bytes(const v1::OpenSession& open) {
  constexpr int64_t kPadding = 128;
  int64_t bytes = 0;
  for (const v1::Camera& camera : open.rig().cameras()) {
    bytes +=
        H264Decoder::kBytesPerPixel * (camera.width() + kPadding) * (camera.height() + kPadding) +
        kCopiesOfState * int64_t{H264Gop::kMaxBytes};
  }
  return open.h264() ? bytes : 0;
}

}  // namespace

int64_t MemoryInTransit(const v1::OpenSession& open) {
  return 4 * kMib + 2 * (1 + FloatBytesPerPixel(open)) * PixelsOf(open);
}

int64_t MemoryToReserve(const v1::OpenSession& open, const Limits& limits) {
  const int64_t for_options =
      kBytesPerTrack * std::max(0, TargetTracks(open) - kCoveredTracks) + FlowGridBytes(open) +
      (open.pipeline() == v1::PIPELINE_MULTICAM ? kBytesPerTracker * open.rig().cameras_size()
                                                : 0) +
      (open.places() ? kPlacesBytes : 0) + (open.mapping() ? kMappingBytes : 0) +
      (open.places() || open.has_map() ? PixelsOf(open) : 0);
  // Masks and options are kept as they came, and copied into each checkpoint.
  return kFixedBytes + (kBytesPerPixel + FloatBytesPerPixel(open)) * PixelsOf(open) + for_options +
         ImuBufferBytes(open, limits) + WheelBufferBytes(open) + H264Bytes(open) +
         MemoryInTransit(open) + kCopiesOfState * static_cast<int64_t>(open.ByteSizeLong());
}

int64_t SpareTransportMemory(const Limits& limits) {
  return (32 + 2 * int64_t{limits.max_message_mib}) * kMib;
}

int DefaultSessionMib(const ServerOptions& options, int64_t available_bytes) {
  const int64_t store_mib = options.store == "memory" ? options.memory_store_mib : 0;
  const int64_t left = available_bytes - kWorkingBytes - SpareTransportMemory(options.limits) -
                       (options.limits.max_queued_mib + store_mib) * kMib;
  // In a small container the other limits are seldom all reached at once.
  return static_cast<int>(std::max({left, available_bytes / 3, kMib}) / kMib);
}

}  // namespace reckon::server
