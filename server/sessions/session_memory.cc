#include "reckon/server/sessions/session_memory.h"

#include <algorithm>

namespace reckon::server {
namespace {

constexpr int64_t kMib = 1 << 20;
// Measured with `./run bench limits`: the map and its checkpoints, and for each pixel of each
// camera the pyramids, corners, mask and last image.
constexpr int64_t kFixedBytes = 10 * kMib;
constexpr int64_t kBytesPerPixel = 9;
// A full memory of places with its index and its graph, and the copy that a last checkpoint is. It
// also keeps the frame at hand.
constexpr int64_t kPlacesBytes = 44 * kMib;
// The program itself, and what the workers need while they are at a frame.
constexpr int64_t kWorkingBytes = 512 * kMib;

int64_t PixelsOf(const v1::OpenSession& open) {
  int64_t pixels = 0;
  for (const v1::Camera& camera : open.rig().cameras())
    pixels += int64_t{camera.width()} * camera.height();
  return pixels;
}

int64_t DepthBytesPerPixel(const v1::OpenSession& open) {
  return open.pipeline() == v1::PIPELINE_RGBD ? sizeof(float) : 0;
}

}  // namespace

int64_t MemoryInTransit(const v1::OpenSession& open) {
  return 4 * kMib + 2 * (1 + DepthBytesPerPixel(open)) * PixelsOf(open);
}

int64_t MemoryToReserve(const v1::OpenSession& open) {
  // Masks and options are kept as they came, and copied into each checkpoint.
  return kFixedBytes + (kBytesPerPixel + DepthBytesPerPixel(open)) * PixelsOf(open) +
         (open.places() ? kPlacesBytes + PixelsOf(open) : 0) + MemoryInTransit(open) +
         3 * static_cast<int64_t>(open.ByteSizeLong());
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
