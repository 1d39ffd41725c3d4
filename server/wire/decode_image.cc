#include "reckon/server/wire/decode_image.h"

#include <opencv2/imgproc.hpp>
#include <optional>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/base/opencv_view.h"
#include "reckon/images/decode.h"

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

Pixels ToGray(const char* data, int width, int height, size_t stride, const Layout& layout) {
  const cv::Mat source(height, width, CV_8UC(layout.bytes_per_pixel), const_cast<char*>(data),
                       stride);
  if (layout.bytes_per_pixel == 2) {
    // As pairs of bytes, since the rows need not be aligned.
    Gray16Image deep(width, height);
    source.copyTo(cv::Mat(source.size(), source.type(), deep.row(0)));
    return deep;
  }
  GrayImage gray(width, height);
  if (layout.bytes_per_pixel == 1) {
    source.copyTo(AsMat(gray));
  } else {
    cv::cvtColor(source, AsMat(gray), layout.to_gray);
  }
  return gray;
}

// In one pass over memory, since this is on the way to the pose.
Pixels CopyGray(const absl::Cord& data, int width, int height) {
  std::vector<uint8_t> pixels;
  pixels.reserve(data.size() + GrayImage::kSlack);
  for (const absl::string_view chunk : data.Chunks()) {
    const auto* first = reinterpret_cast<const uint8_t*>(chunk.data());
    pixels.insert(pixels.end(), first, first + chunk.size());
  }
  return GrayImage::Adopt(width, height, std::move(pixels));
}

absl::StatusOr<Pixels> ReadRaw(const v1::RawImage& raw, absl::Cord data, const Limits& limits) {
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

absl::StatusOr<Pixels> DecodeFile(const std::string& file, const v1::Camera& camera,
                                  const Limits& limits) {
  const auto check_size = [&limits](int64_t width, int64_t height) {
    return CheckImageSize(width, height, limits);
  };
  RECKON_ASSIGN_OR_RETURN(Picture picture, DecodeJpegOrPng(file, check_size));
  // A camera that only the stored pixels fit was calibrated on those.
  if (picture.orientation.transposes && camera.width() != camera.height() &&
      SizeOf(picture.pixels) == std::pair(camera.width(), camera.height()))
    return std::move(picture.pixels);
  return Upright(std::move(picture));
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

absl::StatusOr<Pixels> DecodeImage(const v1::Image& message, const v1::Rig& rig, int camera_index,
                                   const Limits& limits, const absl::Cord& raw_data) {
  if (message.has_h264()) return FieldError("h264", "is taken only in a session's frames");
  if (!message.has_raw() && !message.has_encoded()) return absl::InvalidArgumentError("is empty");
  const v1::Camera& camera = camera_index < rig.cameras_size() ? rig.cameras(camera_index)
                                                               : v1::Camera::default_instance();
  absl::StatusOr<Pixels> image = message.has_raw() ? ReadRaw(message.raw(), raw_data, limits)
                                                   : DecodeFile(message.encoded(), camera, limits);
  if (!image.ok()) return WithinField(message.has_raw() ? "raw" : "encoded", image.status());
  return image;
}

absl::StatusOr<GrayImage> DecodeLoneImage(const v1::Image& message, const v1::Camera& camera,
                                          const Limits& limits) {
  v1::Rig rig;
  *rig.add_cameras() = camera;
  Pixels pixels;
  RECKON_RETURN_IF_ERROR(AssignField("image", DecodeImage(message, rig, 0, limits), pixels));
  const auto [width, height] = SizeOf(pixels);
  if (camera.width() + camera.height() > 0 &&
      (width != camera.width() || height != camera.height())) {
    return FieldError("image", absl::StrCat("is ", width, "x", height, ", but its camera is ",
                                            camera.width(), "x", camera.height()));
  }
  const LevelWindow levels = FollowLevels({}, {&pixels, 1});
  return ToEightBits(std::move(pixels), levels);
}

}  // namespace reckon::server
