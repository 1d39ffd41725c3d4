#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "reckon/client/live/byte_stream.h"

namespace reckon::live {
namespace {

absl::Status PipeFailed() {
  return absl::UnavailableError("cannot be read: " + std::generic_category().message(errno));
}

class PipeStream final : public ByteStream {
 public:
  PipeStream(int file, std::stop_token stop) : file_(file), stop_(std::move(stop)) {}
  PipeStream(const PipeStream&) = delete;
  PipeStream& operator=(const PipeStream&) = delete;
  ~PipeStream() override { close(file_); }

  // A FIFO is not readable until it has had a writer.
  absl::StatusOr<size_t> Read(std::span<uint8_t> buffer) override {
    constexpr int kStopCheckMs = 100;
    while (!stop_.stop_requested()) {
      if (pollfd wanted{file_, POLLIN}; poll(&wanted, 1, kStopCheckMs) <= 0) continue;
      if (const ssize_t count = read(file_, buffer.data(), buffer.size()); count >= 0) return count;
      if (errno != EAGAIN && errno != EINTR) return PipeFailed();
    }
    return 0;
  }

 private:
  const int file_;
  const std::stop_token stop_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<ByteStream>> OpenPipe(const SourceName& name, std::stop_token stop) {
  const int file = name.kind == SourceKind::kStandardInput
                       ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                       : open(name.address.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
  if (file < 0) return PipeFailed();
  auto stream = std::make_unique<PipeStream>(file, std::move(stop));
  if (isatty(file) != 0) return absl::InvalidArgumentError("is a terminal; pipe a video into it");
  return stream;
}

}  // namespace reckon::live
