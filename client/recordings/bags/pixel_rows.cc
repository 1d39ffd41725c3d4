#include "reckon/client/recordings/bags/pixel_rows.h"

#include "absl/strings/str_format.h"

namespace reckon::files::bags {

absl::StatusOr<std::string> PixelRows(const ImageMessage& message, size_t pixel_bytes,
                                      size_t channel_bytes) {
  const uint64_t row_bytes = uint64_t{message.width} * pixel_bytes;
  // Hand-made publishers leave the step out, or count it in pixels.
  const uint64_t step = std::max<uint64_t>(message.step, row_bytes);
  const size_t size = message.data.size();
  if (row_bytes == 0 || message.height == 0 || size < row_bytes ||
      (size - row_bytes) / step < message.height - 1) {
    return absl::InvalidArgumentError(absl::StrFormat("has %d bytes for %dx%d pixels of %d each",
                                                      size, message.width, message.height,
                                                      pixel_bytes));
  }
  std::string rows;
  rows.reserve(row_bytes * message.height);
  for (size_t y = 0; y < message.height; ++y) rows += message.data.substr(y * step, row_bytes);
  if (!message.is_big_endian) return rows;
  for (size_t i = 0; i < rows.size(); i += channel_bytes)
    std::reverse(&rows[i], &rows[i + channel_bytes]);
  return rows;
}

}  // namespace reckon::files::bags
