#pragma once

#include <bit>
#include <cstdint>
#include <string>
#include <string_view>

namespace reckon::ros {

static_assert(std::endian::native == std::endian::little);

// The bytes of a ROS 2 message: little-endian CDR, after the four that say so.
class CdrWriter {
 public:
  template <typename Number>
  void Write(Number number) {
    bytes_.append(-(bytes_.size() - kMarkBytes) % sizeof(Number), '\0');
    bytes_.append(reinterpret_cast<const char*>(&number), sizeof(number));
  }

  void Count(size_t count) { Write(static_cast<uint32_t>(count)); }
  // A fixed array of bytes; after Count, a sequence of them.
  void Bytes(std::string_view bytes) { bytes_.append(bytes); }

  void String(std::string_view text) {
    Count(text.size() + 1);
    bytes_.append(text).push_back('\0');
  }

  std::string Finish() && { return std::move(bytes_); }

 private:
  static constexpr size_t kMarkBytes = 4;

  std::string bytes_{"\0\1\0\0", kMarkBytes};
};

}  // namespace reckon::ros
