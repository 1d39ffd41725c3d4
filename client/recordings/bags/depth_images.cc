#include "reckon/client/recordings/bags/depth_images.h"

#include <cstring>

#include "reckon/client/recordings/bags/images.h"
#include "reckon/client/recordings/bags/pixel_rows.h"
#include "reckon/client/recordings/image_file.h"
#include "reckon/core/base/field_error.h"
#include "reckon/images/decode.h"

namespace reckon::files::bags {
namespace {

constexpr uint64_t kMaxRvlPixels = 1 << 24;

v1::DepthImage MakeDepth(uint32_t width, uint32_t height, v1::DepthEncoding encoding,
                         std::string data) {
  v1::DepthImage depth;
  depth.set_width(static_cast<int>(width));
  depth.set_height(static_cast<int>(height));
  depth.set_encoding(encoding);
  depth.set_data(std::move(data));
  return depth;
}

absl::StatusOr<v1::DepthImage> DepthOfGray16(const ImageMessage& message) {
  RECKON_ASSIGN_OR_RETURN(v1::Image image, ImageOf(message, {.decode = true, .upright = false}));
  v1::RawImage& raw = *image.mutable_raw();
  if (raw.format() != v1::PIXEL_FORMAT_GRAY16)
    return absl::InvalidArgumentError("has 8 bits, which cannot be depth");
  return MakeDepth(raw.width(), raw.height(), v1::DEPTH_ENCODING_UINT16,
                   std::move(*raw.mutable_data()));
}

// The numbers of Wilson's RVL code. Each nibble has three bits of one, the lowest first, under a
// bit that says whether more follow. Nibbles fill 32-bit words from the top.
class RvlNumbers {
 public:
  explicit RvlNumbers(FieldReader& words) : words_(words) {}

  uint32_t Next() {
    uint32_t number = 0;
    for (int shift = 0; shift < 32; shift += 3) {
      if (bits_left_ == 0) word_ = words_.Read<uint32_t>();
      bits_left_ = (bits_left_ + 28) % 32;
      const uint32_t nibble = word_ >> bits_left_;
      number |= (nibble & 7) << shift;
      if ((nibble & 8) == 0) break;
    }
    return number;
  }

 private:
  FieldReader& words_;
  uint32_t word_ = 0;
  int bits_left_ = 0;
};

// Runs of zeros alternate with runs of differences, whose lowest bit is their sign.
absl::StatusOr<v1::DepthImage> DepthOfRvl(FieldReader& reader) {
  const absl::Status damaged = absl::DataLossError("is neither PNG nor whole RVL data");
  const auto width = reader.Read<uint32_t>();
  const auto height = reader.Read<uint32_t>();
  const uint64_t count = uint64_t{width} * height;
  if (count == 0 || count > kMaxRvlPixels) return damaged;
  std::string data(2 * count, '\0');
  RvlNumbers numbers(reader);
  uint16_t value = 0;
  for (uint64_t at = 0; at < count && reader.ok();) {
    at += numbers.Next();
    const uint64_t end = at + numbers.Next();
    if (end > count) return damaged;
    for (; at < end && reader.ok(); ++at) {
      const uint32_t folded = numbers.Next();
      value += (folded & 1) != 0 ? ~(folded >> 1) : folded >> 1;
      std::memcpy(&data[2 * at], &value, 2);
    }
  }
  if (!reader.ok()) return damaged;
  return MakeDepth(width, height, v1::DEPTH_ENCODING_UINT16, std::move(data));
}

// Floats are stored as the integers a / depth + b, with 0 for unknown.
v1::DepthImage DepthOfInverse(const v1::DepthImage& inverse, float a, float b) {
  std::string data(2 * inverse.data().size(), '\0');
  FieldReader reader(inverse.data());
  for (size_t i = 0; i < data.size(); i += sizeof(float)) {
    const float value = reader.Read<uint16_t>();
    const float metres = value == 0 || value == b ? 0 : a / (value - b);
    std::memcpy(&data[i], &metres, sizeof(float));
  }
  return MakeDepth(inverse.width(), inverse.height(), v1::DEPTH_ENCODING_FLOAT32, std::move(data));
}

}  // namespace

bool IsDepthEncoding(const ImageMessage& message) {
  return message.encoding.starts_with("32FC1") ||
         message.encoding.find("compressedDepth") != std::string_view::npos;
}

absl::StatusOr<v1::DepthImage> DepthOf(const ImageMessage& message) {
  if (!IsDepthEncoding(message) || (message.is_compressed && IsPng(message.data)))
    return DepthOfGray16(message);
  if (!message.is_compressed) {
    RECKON_ASSIGN_OR_RETURN(std::string data, PixelRows(message, sizeof(float), sizeof(float)));
    return MakeDepth(message.width, message.height, v1::DEPTH_ENCODING_FLOAT32, std::move(data));
  }
  if (message.data.starts_with(std::string_view("II*\0", 4)) ||
      message.data.starts_with(std::string_view("MM\0*", 4)))
    return DepthOfBytes(std::string(message.data));
  // compressedDepth puts an enum and two floats before the image.
  FieldReader reader(message.data);
  reader.Read<int32_t>();
  const auto a = reader.Read<float>();
  const auto b = reader.Read<float>();
  RECKON_ASSIGN_OR_RETURN(v1::DepthImage depth, IsPng(reader.rest())
                                                    ? DepthOfGray16({true, "png", reader.rest()})
                                                    : DepthOfRvl(reader));
  if (message.encoding.starts_with("32FC1")) return DepthOfInverse(depth, a, b);
  return depth;
}

}  // namespace reckon::files::bags
