#include "reckon/server/rpc/live_skipping.h"

namespace reckon::server {
namespace {

// Lets go of all of a frame but its timestamp, and its H.264 units, which later ones build on.
void Overtake(QueuedRequest& request) {
  v1::Frame& frame = *request.message.mutable_frame();
  v1::Frame left;
  left.set_timestamp_ns(frame.timestamp_ns());
  if (HasH264(frame)) {
    for (v1::Image& image : *frame.mutable_images()) {
      v1::Image& kept = *left.add_images();
      if (image.has_h264()) kept = std::move(image);
    }
  } else {
    request.share.reset();
  }
  frame = std::move(left);
  request.pixels.clear();
  request.skipped = true;
}

}  // namespace

void SkipOlderFrames(int64_t timestamp_ns, std::deque<QueuedRequest>& queue) {
  for (auto older = queue.rbegin(); older != queue.rend(); ++older) {
    if (older->skipped || older->message.has_reset()) break;
    if (older->message.has_frame() && older->message.frame().timestamp_ns() < timestamp_ns)
      Overtake(*older);
  }
}

}  // namespace reckon::server
