#pragma once

#include <deque>

#include "reckon/server/sessions/session.h"

namespace reckon::server {

// In live mode, for a frame that has just arrived: marks the queued ones before it as skipped, back
// to the last reset, and frees their pixels.
void SkipOlderFrames(int64_t timestamp_ns, std::deque<QueuedRequest>& queue);

}  // namespace reckon::server
