// Reads the bytes as a bag: the container, the messages, the choice of topics, and the frames.
#include <unistd.h>

#include "reckon/client/recordings/bags/bag.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  namespace files = reckon::files;
  // SQLite opens only a file that has a name.
  static const files::fs::path path =
      files::fs::temp_directory_path() / ("reckon-fuzz-" + std::to_string(getpid()));
  files::WriteBytes(path, {reinterpret_cast<const char*>(data), size}).IgnoreError();
  files::Recording recording;
  if (files::bags::ReadBag(path, {}, recording).ok()) {
    for (size_t index = 0; index < std::min<size_t>(recording.timestamps_ns.size(), 4); ++index)
      recording.read_frame({index, recording.cameras, true, {}, true}).IgnoreError();
  }
  files::fs::remove(path);
  return 0;
}
