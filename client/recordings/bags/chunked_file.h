#pragma once

#include <deque>
#include <fstream>

#include "reckon/client/recordings/bags/container.h"
#include "reckon/client/recordings/bags/decompress.h"

namespace reckon::files::bags {

// What ROS 1's format and MCAP share: a run of records, some of which are chunks that hold more.
class ChunkedFile : public Container {
 public:
  explicit ChunkedFile(const fs::path& path);

  absl::StatusOr<std::string> Read(const Place& place) override;

 protected:
  // The chunk whose record begins at `position`.
  virtual absl::StatusOr<Unpacked> LoadChunk(uint64_t position) = 0;

  uint64_t FileSize();
  // Shorter at the end of the file.
  std::string ReadAt(uint64_t position, size_t count);
  // `size` may reach past the end of the file.
  Unpacked UnpackAt(uint64_t position, uint64_t size, Compression compression);

  // Counts what the chunk lost. Returns whether its bytes can be trusted.
  static bool NoteEnding(const Unpacked& chunk, Losses& losses);

 private:
  std::ifstream file_;
  // By position, the last used at the front. Each camera and the depth may be in another chunk.
  std::deque<std::pair<uint64_t, std::string>> chunks_;
};

}  // namespace reckon::files::bags
