#include "reckon/client/recordings/image_file.h"

#include <opencv2/imgcodecs.hpp>
#include <opencv2/imgproc.hpp>

#include "absl/strings/str_cat.h"
#include "reckon/client/recordings/exr_depth.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/base/opencv_view.h"
#include "reckon/images/decode.h"

namespace reckon::files {
namespace {

cv::Mat DecodeAnyDepth(std::string& bytes, int flags) {
  try {
    return cv::imdecode(cv::Mat(1, static_cast<int>(bytes.size()), CV_8U, bytes.data()),
                        flags | cv::IMREAD_ANYDEPTH);
  } catch (const cv::Exception&) {
    return {};
  }
}

// Empty unless it is an image of 8 or 16 bits.
cv::Mat DecodeWithOpenCv(std::string& bytes, int flags) {
  cv::Mat image = DecodeAnyDepth(bytes, flags);
  return image.depth() == CV_8U || image.depth() == CV_16U ? image : cv::Mat();
}

template <typename T>
Pixels CopyOf(const cv::Mat& gray) {
  Image<T> image(gray.cols, gray.rows);
  gray.copyTo(AsMat(image));
  return image;
}

// A damaged header must not take all memory. The server has its own, lower limit.
absl::Status CheckPixelCount(int64_t width, int64_t height) {
  if (width * height <= 1 << 28) return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrCat("is too large, at ", width, "x", height));
}

template <typename T>
absl::StatusOr<T> NamingFile(const fs::path& path, absl::StatusOr<T> read) {
  if (!read.ok()) return FileError(path, std::string(read.status().message()));
  return read;
}

// Empty unless the file has colour.
std::optional<v1::Image> ColoursOfBytes(std::string& bytes, const ImageReading& reading) {
  cv::Mat image = DecodeWithOpenCv(
      bytes, cv::IMREAD_ANYCOLOR | (reading.upright ? 0 : cv::IMREAD_IGNORE_ORIENTATION));
  if (image.channels() != 3) return std::nullopt;
  cv::cvtColor(image, image, cv::COLOR_BGR2RGB);
  return RawImageOfRgb(image);
}

}  // namespace

absl::StatusOr<v1::Image> ReadImage(const fs::path& path, const ImageReading& reading) {
  RECKON_ASSIGN_OR_RETURN(std::string bytes, ReadBytes(path));
  return NamingFile(path, ImageOfBytes(std::move(bytes), reading));
}

absl::StatusOr<v1::Image> ImageOfBytes(std::string bytes, const ImageReading& reading) {
  if (auto image = reading.colour ? ColoursOfBytes(bytes, reading) : std::nullopt)
    return *std::move(image);
  if (!IsJpeg(bytes) && !IsPng(bytes)) {
    const cv::Mat gray = DecodeWithOpenCv(bytes, cv::IMREAD_GRAYSCALE);
    if (gray.empty() || gray.channels() != 1)
      return absl::InvalidArgumentError("is not a readable image of 8 or 16 bits");
    return RawImageOf(gray.depth() == CV_8U ? CopyOf<uint8_t>(gray) : CopyOf<uint16_t>(gray));
  }
  if (!reading.decode) {
    v1::Image image;
    image.set_encoded(std::move(bytes));
    return image;
  }
  absl::StatusOr<Picture> picture = DecodeJpegOrPng(bytes, CheckPixelCount);
  if (!picture.ok()) return picture.status();
  if (!reading.upright) picture->orientation = {};
  return RawImageOf(Upright(*std::move(picture)));
}

absl::StatusOr<v1::DepthImage> ReadDepth(const fs::path& path) {
  RECKON_ASSIGN_OR_RETURN(std::string bytes, ReadBytes(path));
  return NamingFile(path, DepthOfBytes(std::move(bytes)));
}

absl::StatusOr<v1::DepthImage> ReadDepthKeepingPng(const fs::path& path) {
  RECKON_ASSIGN_OR_RETURN(std::string bytes, ReadBytes(path));
  if (!IsPng(bytes)) return NamingFile(path, DepthOfBytes(std::move(bytes)));
  v1::DepthImage depth;
  depth.set_encoding(v1::DEPTH_ENCODING_PNG);
  depth.set_data(std::move(bytes));
  return depth;
}

absl::StatusOr<v1::DepthImage> DepthOfBytes(std::string bytes) {
  if (IsExr(bytes)) return DepthOfExr(bytes);
  v1::DepthImage depth;
  const cv::Mat values = DecodeAnyDepth(bytes, cv::IMREAD_GRAYSCALE);
  if (values.empty() || (values.type() != CV_16UC1 && values.type() != CV_32FC1))
    return absl::InvalidArgumentError("is not a readable depth map of 16-bit integers or floats");
  depth.set_width(values.cols);
  depth.set_height(values.rows);
  depth.set_encoding(values.type() == CV_16UC1 ? v1::DEPTH_ENCODING_UINT16
                                               : v1::DEPTH_ENCODING_FLOAT32);
  depth.set_data(values.data, values.total() * values.elemSize());
  return depth;
}

v1::Image RawImageOf(const Pixels& pixels) {
  v1::Image message;
  std::visit(
      [&raw = *message.mutable_raw()]<typename T>(const Image<T>& image) {
        raw.set_width(image.width());
        raw.set_height(image.height());
        raw.set_format(sizeof(T) == 1 ? v1::PIXEL_FORMAT_GRAY8 : v1::PIXEL_FORMAT_GRAY16);
        raw.set_data(image.row(0), image.pixels().size_bytes());
      },
      pixels);
  return message;
}

v1::Image RawImageOfRgb(const cv::Mat& rgb) {
  cv::Mat bytes;
  rgb.convertTo(bytes, CV_8U, rgb.depth() == CV_8U ? 1 : 1.0 / 257);
  v1::Image message;
  v1::RawImage& raw = *message.mutable_raw();
  raw.set_width(bytes.cols);
  raw.set_height(bytes.rows);
  raw.set_format(v1::PIXEL_FORMAT_RGB8);
  raw.set_data(bytes.data, bytes.total() * bytes.elemSize());
  return message;
}

ImageKind KindOfImage(const fs::path& path) {
  // Whatever else lies in a folder may be gigabytes long.
  if (!cv::haveImageReader(path.string())) return ImageKind::kUnreadable;
  std::string bytes = ReadBytes(path).value_or("");
  const cv::Mat image = DecodeWithOpenCv(bytes, cv::IMREAD_ANYCOLOR);
  if (image.empty()) return ImageKind::kUnreadable;
  std::vector<cv::Mat> channels;
  cv::split(image, channels);
  if (cv::norm(channels.front(), channels.back(), cv::NORM_INF) > 0) return ImageKind::kColour;
  return image.depth() == CV_16U && channels.size() == 1 ? ImageKind::kGray16 : ImageKind::kGray8;
}

absl::Status WriteImage(const fs::path& path, const GrayImage& image) {
  std::vector<uint8_t> bytes;
  cv::imencode(path.extension().string(), AsMat(image), bytes);
  return WriteBytes(path, {reinterpret_cast<const char*>(bytes.data()), bytes.size()});
}

}  // namespace reckon::files
