#include "reckon/server/wire/decode_image.h"

#include <spng.h>
#include <turbojpeg.h>

#include <bit>
#include <memory>
#include <opencv2/imgproc.hpp>
#include <optional>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/base/opencv_view.h"

namespace reckon::server {
namespace {

struct Layout {
  int bytes_per_pixel;
  // Only for colour.
  int to_gray = 0;
};

std::optional<Layout> LayoutOf(v1::PixelFormat format) {
  switch (format) {
    case v1::PIXEL_FORMAT_GRAY8:
      return Layout{1};
    case v1::PIXEL_FORMAT_GRAY16:
      return Layout{2};
    case v1::PIXEL_FORMAT_RGB8:
      return Layout{3, cv::COLOR_RGB2GRAY};
    case v1::PIXEL_FORMAT_BGR8:
      return Layout{3, cv::COLOR_BGR2GRAY};
    case v1::PIXEL_FORMAT_RGBA8:
      return Layout{4, cv::COLOR_RGBA2GRAY};
    case v1::PIXEL_FORMAT_BGRA8:
      return Layout{4, cv::COLOR_BGRA2GRAY};
    default:
      return std::nullopt;
  }
}

// Sensors of 10, 12 or 14 bits often fill only the low bits, so the top eight in use are kept.
void NarrowToEightBits(const cv::Mat& bytes, GrayImage& gray) {
  Image<uint16_t> wide(gray.width(), gray.height());
  bytes.copyTo(cv::Mat(bytes.size(), bytes.type(), wide.row(0)));
  unsigned used = 255;
  for (const uint16_t value : wide.pixels()) used |= value;
  const int shift = (static_cast<int>(std::bit_width(used)) + 1) / 2 * 2 - 8;
  std::ranges::transform(wide.pixels(), gray.pixels().begin(),
                         [shift](uint16_t value) { return value >> shift; });
}

GrayImage ToGray(const char* data, int width, int height, size_t stride, const Layout& layout) {
  GrayImage gray(width, height);
  const cv::Mat source(height, width, CV_8UC(layout.bytes_per_pixel), const_cast<char*>(data),
                       stride);
  if (layout.bytes_per_pixel == 1) {
    source.copyTo(AsMat(gray));
  } else if (layout.bytes_per_pixel == 2) {
    NarrowToEightBits(source, gray);
  } else {
    cv::cvtColor(source, AsMat(gray), layout.to_gray);
  }
  return gray;
}

// In one pass over memory, since this is on the way to the pose.
GrayImage CopyGray(const absl::Cord& data, int width, int height) {
  std::vector<uint8_t> pixels;
  pixels.reserve(data.size() + GrayImage::kSlack);
  for (const absl::string_view chunk : data.Chunks()) {
    const auto* first = reinterpret_cast<const uint8_t*>(chunk.data());
    pixels.insert(pixels.end(), first, first + chunk.size());
  }
  return GrayImage::Adopt(width, height, std::move(pixels));
}

absl::StatusOr<GrayImage> ReadRaw(const v1::RawImage& raw, absl::Cord data, const Limits& limits) {
  if (data.empty()) data = absl::MakeCordFromExternal(raw.data(), [] {});
  RECKON_RETURN_IF_ERROR(CheckImageSize(raw.width(), raw.height(), limits));
  const std::optional<Layout> layout = LayoutOf(raw.format());
  if (!layout) return FieldError("format", "is missing or unknown");
  const int64_t row_bytes = int64_t{raw.width()} * layout->bytes_per_pixel;
  const int64_t stride = raw.stride() == 0 ? row_bytes : raw.stride();
  if (stride < row_bytes) {
    return FieldError("stride",
                      absl::StrCat(stride, " is less than a row's ", row_bytes, " bytes"));
  }
  // Surplus bytes mean a wrong format or stride, which would otherwise be tracked as noise.
  const int64_t size = std::ssize(data);
  if (size < stride * (raw.height() - 1) + row_bytes || size > stride * raw.height()) {
    return FieldError("data", absl::StrCat("this size, format and stride need ",
                                           stride * raw.height(), " bytes, but there are ", size));
  }
  if (stride == raw.width()) return CopyGray(data, raw.width(), raw.height());
  return ToGray(data.Flatten().data(), raw.width(), raw.height(), stride, *layout);
}

absl::StatusOr<GrayImage> DecodeJpeg(const std::string& file, const Limits& limits) {
  const std::unique_ptr<void, decltype(&tjDestroy)> decoder(tjInitDecompress(), tjDestroy);
  const auto damaged = [&] {
    return absl::DataLossError(absl::StrCat("damaged JPEG (", tjGetErrorStr2(decoder.get()), ")"));
  };
  const auto* bytes = reinterpret_cast<const unsigned char*>(file.data());
  int width = 0;
  int height = 0;
  int subsampling = 0;
  int colours = 0;
  if (tjDecompressHeader3(decoder.get(), bytes, file.size(), &width, &height, &subsampling,
                          &colours) != 0) {
    return damaged();
  }
  RECKON_RETURN_IF_ERROR(CheckImageSize(width, height, limits));
  GrayImage gray(width, height);
  if (tjDecompress2(decoder.get(), bytes, file.size(), gray.row(0), width, width, height, TJPF_GRAY,
                    TJFLAG_STOPONWARNING | TJFLAG_LIMITSCANS) != 0) {
    return damaged();
  }
  return gray;
}

absl::StatusOr<GrayImage> DecodePng(const std::string& file, const Limits& limits) {
  const std::unique_ptr<spng_ctx, decltype(&spng_ctx_free)> decoder(spng_ctx_new(0), spng_ctx_free);
  const auto damaged = [](int error) {
    return absl::DataLossError(absl::StrCat("damaged PNG (", spng_strerror(error), ")"));
  };
  constexpr size_t kMaxMetadataBytes = 16 << 20;
  spng_set_chunk_limits(decoder.get(), kMaxMetadataBytes, kMaxMetadataBytes);
  spng_set_png_buffer(decoder.get(), file.data(), file.size());
  spng_ihdr header{};
  if (const int error = spng_get_ihdr(decoder.get(), &header)) return damaged(error);
  RECKON_RETURN_IF_ERROR(CheckImageSize(header.width, header.height, limits));
  Layout layout{3, cv::COLOR_RGB2GRAY};
  int format = SPNG_FMT_RGB8;
  if (header.color_type == SPNG_COLOR_TYPE_GRAYSCALE) {
    layout = {header.bit_depth == 16 ? 2 : 1};
    format = header.bit_depth == 16 ? SPNG_FMT_PNG : SPNG_FMT_G8;
  }
  const size_t stride = size_t{header.width} * layout.bytes_per_pixel;
  std::string pixels(stride * header.height, 0);
  if (const int error = spng_decode_image(decoder.get(), pixels.data(), pixels.size(), format, 0)) {
    return damaged(error);
  }
  return ToGray(pixels.data(), static_cast<int>(header.width), static_cast<int>(header.height),
                stride, layout);
}

absl::StatusOr<GrayImage> DecodeFile(const std::string& file, const Limits& limits) {
  if (file.starts_with("\xff\xd8")) return DecodeJpeg(file, limits);
  if (file.starts_with("\x89PNG")) return DecodePng(file, limits);
  return absl::DataLossError("is neither JPEG nor PNG");
}

}  // namespace

absl::Status CheckImageSize(int64_t width, int64_t height, const Limits& limits) {
  if (width <= 0 || height <= 0)
    return FieldError(width <= 0 ? "width" : "height", "must be positive");
  if (std::max(width, height) > limits.max_image_side ||
      width * height > int64_t{limits.max_image_mpx} << 20) {
    return absl::ResourceExhaustedError(absl::StrCat(width, "x", height, " is over the limit of ",
                                                     limits.max_image_side, " pixels a side and ",
                                                     limits.max_image_mpx, " Mpx"));
  }
  return absl::OkStatus();
}

absl::StatusOr<GrayImage> DecodeImage(const v1::Image& message, const Limits& limits,
                                      const absl::Cord& raw_data) {
  if (!message.has_raw() && !message.has_encoded()) return absl::InvalidArgumentError("is empty");
  absl::StatusOr<GrayImage> image = message.has_raw() ? ReadRaw(message.raw(), raw_data, limits)
                                                      : DecodeFile(message.encoded(), limits);
  if (!image.ok()) return WithinField(message.has_raw() ? "raw" : "encoded", image.status());
  return image;
}

}  // namespace reckon::server
