#include "reckon/client/recordings/bags/images.h"

#include <map>
#include <opencv2/imgproc.hpp>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "reckon/client/recordings/bags/decompress.h"
#include "reckon/client/recordings/bags/pixel_rows.h"
#include "reckon/client/recordings/image_file.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files::bags {
namespace {

struct PixelLayout {
  int type;
  std::optional<cv::ColorConversionCodes> to_gray;
  // Empty too where it is RGB already.
  std::optional<cv::ColorConversionCodes> to_rgb;
};

std::optional<PixelLayout> LayoutOf(std::string_view encoding) {
  static const std::map<std::string, PixelLayout> kLayouts = {
      {"mono8", {CV_8UC1}},
      {"8uc1", {CV_8UC1}},
      {"mono16", {CV_16UC1}},
      {"16uc1", {CV_16UC1}},
      {"rgb8", {CV_8UC3, cv::COLOR_RGB2GRAY}},
      {"bgr8", {CV_8UC3, cv::COLOR_BGR2GRAY, cv::COLOR_BGR2RGB}},
      {"8uc3", {CV_8UC3, cv::COLOR_BGR2GRAY, cv::COLOR_BGR2RGB}},
      {"rgba8", {CV_8UC4, cv::COLOR_RGBA2GRAY, cv::COLOR_RGBA2RGB}},
      {"bgra8", {CV_8UC4, cv::COLOR_BGRA2GRAY, cv::COLOR_BGRA2RGB}},
      {"8uc4", {CV_8UC4, cv::COLOR_BGRA2GRAY, cv::COLOR_BGRA2RGB}},
      {"rgb16", {CV_16UC3, cv::COLOR_RGB2GRAY}},
      {"bgr16", {CV_16UC3, cv::COLOR_BGR2GRAY, cv::COLOR_BGR2RGB}},
      {"rgba16", {CV_16UC4, cv::COLOR_RGBA2GRAY, cv::COLOR_RGBA2RGB}},
      {"bgra16", {CV_16UC4, cv::COLOR_BGRA2GRAY, cv::COLOR_BGRA2RGB}},
      // ROS names a mosaic by its first two rows, and OpenCV by the second row's second and third.
      {"bayer_rggb8", {CV_8UC1, cv::COLOR_BayerBG2GRAY, cv::COLOR_BayerBG2RGB}},
      {"bayer_bggr8", {CV_8UC1, cv::COLOR_BayerRG2GRAY, cv::COLOR_BayerRG2RGB}},
      {"bayer_gbrg8", {CV_8UC1, cv::COLOR_BayerGR2GRAY, cv::COLOR_BayerGR2RGB}},
      {"bayer_grbg8", {CV_8UC1, cv::COLOR_BayerGB2GRAY, cv::COLOR_BayerGB2RGB}},
      {"bayer_rggb16", {CV_16UC1, cv::COLOR_BayerBG2GRAY, cv::COLOR_BayerBG2RGB}},
      {"bayer_bggr16", {CV_16UC1, cv::COLOR_BayerRG2GRAY, cv::COLOR_BayerRG2RGB}},
      {"bayer_gbrg16", {CV_16UC1, cv::COLOR_BayerGR2GRAY, cv::COLOR_BayerGR2RGB}},
      {"bayer_grbg16", {CV_16UC1, cv::COLOR_BayerGB2GRAY, cv::COLOR_BayerGB2RGB}},
      {"yuv422", {CV_8UC2, cv::COLOR_YUV2GRAY_UYVY, cv::COLOR_YUV2RGB_UYVY}},
      {"uyvy", {CV_8UC2, cv::COLOR_YUV2GRAY_UYVY, cv::COLOR_YUV2RGB_UYVY}},
      {"yuv422_yuy2", {CV_8UC2, cv::COLOR_YUV2GRAY_YUY2, cv::COLOR_YUV2RGB_YUY2}},
      {"yuyv", {CV_8UC2, cv::COLOR_YUV2GRAY_YUY2, cv::COLOR_YUV2RGB_YUY2}},
      // These begin with the whole plane of luma.
      {"nv12", {CV_8UC1}},
      {"nv21", {CV_8UC1}},
      {"nv24", {CV_8UC1}}};
  const auto layout = kLayouts.find(absl::AsciiStrToLower(std::string(encoding)));
  return layout == kLayouts.end() ? std::nullopt : std::optional(layout->second);
}

absl::StatusOr<v1::Image> GrayOf(const ImageMessage& message) {
  const std::optional<PixelLayout> layout = LayoutOf(message.encoding);
  if (!layout) {
    return absl::InvalidArgumentError("has the encoding '" +
                                      absl::CHexEscape(std::string(message.encoding)) +
                                      "', which is not mono, colour, Bayer or YUV");
  }
  RECKON_ASSIGN_OR_RETURN(std::string bytes, PixelRows(message, CV_ELEM_SIZE(layout->type),
                                                       CV_ELEM_SIZE1(layout->type)));
  v1::Image image;
  v1::RawImage& raw = *image.mutable_raw();
  raw.set_width(static_cast<int>(message.width));
  raw.set_height(static_cast<int>(message.height));
  raw.set_format(CV_ELEM_SIZE1(layout->type) == 1 ? v1::PIXEL_FORMAT_GRAY8
                                                  : v1::PIXEL_FORMAT_GRAY16);
  if (layout->to_gray) {
    cv::Mat gray;
    try {
      cv::cvtColor(cv::Mat(raw.height(), raw.width(), layout->type, bytes.data()), gray,
                   *layout->to_gray);
    } catch (const cv::Exception&) {
      return absl::InvalidArgumentError("has a size that its encoding does not allow");
    }
    bytes.assign(gray.ptr<char>(), gray.total() * gray.elemSize());
  }
  raw.set_data(std::move(bytes));
  return image;
}

absl::StatusOr<v1::Image> ColoursOf(const ImageMessage& message) {
  // This checks the message.
  RECKON_ASSIGN_OR_RETURN(v1::Image grey, GrayOf(message));
  const std::optional<PixelLayout> layout = LayoutOf(message.encoding);
  if (!layout || !layout->to_gray) return grey;
  RECKON_ASSIGN_OR_RETURN(std::string bytes, PixelRows(message, CV_ELEM_SIZE(layout->type),
                                                       CV_ELEM_SIZE1(layout->type)));
  cv::Mat image(grey.raw().height(), grey.raw().width(), layout->type, bytes.data());
  if (layout->to_rgb) cv::cvtColor(image, image, *layout->to_rgb);
  return RawImageOfRgb(image);
}

}  // namespace

absl::StatusOr<ImageMessage> Unwrapped(const ImageMessage& message, std::string& storage) {
  if (!message.is_compressed || message.encoding != "zstd") return message;
  FieldReader reader(message.data);
  ImageMessage image;
  image.height = reader.Read<uint32_t>();
  image.width = reader.Read<uint32_t>();
  image.is_big_endian = reader.Read<uint8_t>() != 0;
  image.step = reader.Read<uint32_t>();
  image.encoding = reader.String();
  // Its first releases use gzip, in spite of the name.
  Unpacked pixels =
      Unpack(reader.rest().starts_with(kZstdMagic) ? Compression::kZstd : Compression::kGzip,
             reader.rest());
  if (pixels.ending != Ending::kWhole)
    return absl::DataLossError("is damaged, or too large to unpack");
  storage = std::move(pixels.bytes);
  image.data = storage;
  return image;
}

absl::StatusOr<v1::Image> ImageOf(const ImageMessage& message, const ImageReading& reading) {
  if (!message.is_compressed) return reading.colour ? ColoursOf(message) : GrayOf(message);
  // The format is "<original>; <codec> compressed <stored>", and a mosaic is stored as it is.
  const std::string format(message.encoding);
  const bool is_mosaic = format.starts_with("bayer_") && !absl::StrContains(format, " bgr") &&
                         !absl::StrContains(format, " rgb") && !absl::StrContains(format, " mono");
  RECKON_ASSIGN_OR_RETURN(
      v1::Image image,
      ImageOfBytes(std::string(message.data),
                   is_mosaic ? ImageReading{.decode = true, .upright = reading.upright} : reading));
  if (!is_mosaic) return image;
  const v1::RawImage& mosaic = image.raw();
  const std::string encoding = format.substr(0, std::size("bayer_rggb") - 1) +
                               (mosaic.format() == v1::PIXEL_FORMAT_GRAY8 ? "8" : "16");
  return GrayOf({false, encoding, mosaic.data(), static_cast<uint32_t>(mosaic.width()),
                 static_cast<uint32_t>(mosaic.height())});
}

}  // namespace reckon::files::bags
