#include "reckon/images/png_inflation.h"

#include <libdeflate.h>

#include <algorithm>
#include <cstdint>
#include <memory>

namespace reckon {
namespace {

constexpr size_t kSignatureBytes = 8;
// A chunk is its length, its type, its data and a checksum.
constexpr size_t kChunkFrameBytes = 12;
constexpr size_t kMaxStoredBlock = 65535;

uint32_t BigEndian(std::string_view bytes) {
  uint32_t value = 0;
  for (const char byte : bytes.substr(0, 4)) value = value << 8U | static_cast<uint8_t>(byte);
  return value;
}

// The chunks before and after the pixels, and the pixels' zlib stream.
struct PngParts {
  std::string_view head;
  std::string stream;
  std::string_view tail;
};

std::optional<PngParts> SplitPng(std::string_view file) {
  PngParts parts;
  size_t pixels_end = 0;
  for (size_t at = kSignatureBytes; at + kChunkFrameBytes <= file.size();) {
    const size_t length = BigEndian(file.substr(at));
    if (length > file.size() - at - kChunkFrameBytes) return std::nullopt;
    const std::string_view checked = file.substr(at + 4, 4 + length);
    if (libdeflate_crc32(0, checked.data(), checked.size()) !=
        BigEndian(file.substr(at + 8 + length)))
      return std::nullopt;
    const size_t next = at + kChunkFrameBytes + length;
    if (checked.starts_with("IDAT")) {
      if (pixels_end == 0) parts.head = file.substr(0, at);
      if (pixels_end != 0 && pixels_end != at) return std::nullopt;
      parts.stream += checked.substr(4);
      pixels_end = next;
      parts.tail = file.substr(next);
    }
    if (checked.starts_with("IEND")) return parts;
    at = next;
  }
  return std::nullopt;
}

// One IDAT chunk, whose zlib stream holds `rows` in stored blocks (RFC 1950 and 1951).
void AppendStoredChunk(std::string_view rows, std::string& file) {
  const size_t blocks = (rows.size() + kMaxStoredBlock - 1) / kMaxStoredBlock;
  const size_t length = 2 + 5 * blocks + rows.size() + 4;
  const auto append_byte = [&file](size_t value) { file += static_cast<char>(value & 0xffU); };
  for (const unsigned shift : {24U, 16U, 8U, 0U}) append_byte(length >> shift);
  file += "IDAT\x78\x01";
  while (!rows.empty()) {
    const size_t size = std::min(rows.size(), kMaxStoredBlock);
    for (const size_t value : {size_t{size == rows.size()}, size, size >> 8U, ~size, ~size >> 8U})
      append_byte(value);
    file += rows.substr(0, size);
    rows.remove_prefix(size);
  }
  // The stream's checksum and the chunk's.
  file.append(8, '\0');
}

}  // namespace

std::optional<std::string> WithPixelsInflated(std::string_view file, size_t filtered_bytes) {
  const std::optional<PngParts> parts = SplitPng(file);
  const std::unique_ptr<libdeflate_decompressor, decltype(&libdeflate_free_decompressor)> inflater(
      libdeflate_alloc_decompressor(), libdeflate_free_decompressor);
  if (!parts || !inflater) return std::nullopt;
  std::string rows(filtered_bytes, '\0');
  if (libdeflate_zlib_decompress(inflater.get(), parts->stream.data(), parts->stream.size(),
                                 rows.data(), rows.size(), nullptr) != LIBDEFLATE_SUCCESS)
    return std::nullopt;
  std::string inflated;
  inflated.reserve(parts->head.size() + rows.size() + rows.size() / 1000 + parts->tail.size() + 64);
  inflated += parts->head;
  AppendStoredChunk(rows, inflated);
  inflated += parts->tail;
  return inflated;
}

}  // namespace reckon
