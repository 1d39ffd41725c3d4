#pragma once

#include <chrono>
#include <memory>
#include <span>
#include <stop_token>

#include "absl/status/statusor.h"
#include "reckon/client/live/source_name.h"

namespace reckon::live {

// A source that cannot wait is given up after this long without a byte.
inline constexpr std::chrono::seconds kMaxSilence(5);

class ByteStream {
 public:
  virtual ~ByteStream() = default;

  // Waits for some bytes, and returns their count: 0 at the end, or once it is stopped.
  virtual absl::StatusOr<size_t> Read(std::span<uint8_t> buffer) = 0;
};

// Of a FIFO or standard input.
absl::StatusOr<std::unique_ptr<ByteStream>> OpenPipe(const SourceName& name, std::stop_token stop);

// The body of a GET. It follows no redirect and uses no proxy, which FFmpeg's own client would.
absl::StatusOr<std::unique_ptr<ByteStream>> OpenHttp(const SourceName& name, std::stop_token stop);

}  // namespace reckon::live
