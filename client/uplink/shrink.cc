#include "reckon/client/uplink/shrink.h"

#include <map>
#include <opencv2/imgcodecs.hpp>
#include <opencv2/imgproc.hpp>

#include "absl/strings/str_format.h"
#include "reckon/client/depth_unit.h"
#include "reckon/core/base/field_error.h"

namespace reckon::client {
namespace {

// Depths that differ by less than this share lie on one surface, and may be averaged.
constexpr double kSameSurface = 0.02;
// How far the aspect ratio of a depth map may be from its camera's and still be resized to that.
constexpr double kSameAspect = 0.02;

// A view of the bytes. Empty if they are too few.
cv::Mat ViewOf(const std::string& bytes, cv::Size size, int type, int64_t stride = 0) {
  const int64_t row = int64_t{size.width} * CV_ELEM_SIZE(type);
  if (stride == 0) stride = row;
  if (size.empty() || stride < row || std::ssize(bytes) < row ||
      (std::ssize(bytes) - row) / stride < size.height - 1)
    return {};
  return cv::Mat(size.height, static_cast<int>(row), CV_8U, const_cast<char*>(bytes.data()),
                 stride);
}

// Empty if the bytes are too few. It is a copy, since a stride need not align the rows.
cv::Mat PixelsIn(const std::string& bytes, cv::Size size, int type, int64_t stride = 0) {
  const cv::Mat rows = ViewOf(bytes, size, type, stride);
  if (rows.empty()) return {};
  cv::Mat pixels(size, type);
  rows.copyTo(cv::Mat(rows.size(), CV_8U, pixels.data));
  return pixels;
}

// Empty on failure.
cv::Mat Decoded(const std::string& file, int flags) {
  try {
    return cv::imdecode(ViewOf(file, {static_cast<int>(file.size()), 1}, CV_8U), flags);
  } catch (const cv::Exception&) {
    return {};
  }
}

cv::Mat GrayOfRaw(const v1::RawImage& raw) {
  static const std::map<v1::PixelFormat, std::pair<int, int>> kTypeAndConversion = {
      {v1::PIXEL_FORMAT_GRAY8, {CV_8UC1, -1}},
      {v1::PIXEL_FORMAT_GRAY16, {CV_16UC1, -1}},
      {v1::PIXEL_FORMAT_RGB8, {CV_8UC3, cv::COLOR_RGB2GRAY}},
      {v1::PIXEL_FORMAT_BGR8, {CV_8UC3, cv::COLOR_BGR2GRAY}},
      {v1::PIXEL_FORMAT_RGBA8, {CV_8UC4, cv::COLOR_RGBA2GRAY}},
      {v1::PIXEL_FORMAT_BGRA8, {CV_8UC4, cv::COLOR_BGRA2GRAY}}};
  if (!kTypeAndConversion.contains(raw.format())) return {};
  const auto [type, conversion] = kTypeAndConversion.at(raw.format());
  cv::Mat pixels = PixelsIn(raw.data(), {raw.width(), raw.height()}, type, raw.stride());
  if (!pixels.empty() && conversion >= 0) cv::cvtColor(pixels, pixels, conversion);
  return pixels;
}

absl::StatusOr<cv::Mat> GrayOf(const v1::Image& image, cv::Size size) {
  cv::Mat gray =
      image.has_raw() ? GrayOfRaw(image.raw()) : Decoded(image.encoded(), cv::IMREAD_ANYDEPTH);
  // As the server does, it keeps the stored pixels where only they have the camera's size.
  if (!image.has_raw() && gray.size() != size)
    gray = Decoded(image.encoded(), cv::IMREAD_ANYDEPTH | cv::IMREAD_IGNORE_ORIENTATION);
  const char* field = image.has_raw() ? "raw" : "encoded";
  if (gray.empty() || (gray.type() != CV_8UC1 && gray.type() != CV_16UC1))
    return FieldError(field, "does not hold a whole image of a known format");
  if (gray.size() == size) return gray;
  return FieldError(field, absl::StrFormat("is %dx%d, but its camera is %dx%d", gray.cols,
                                           gray.rows, size.width, size.height));
}

cv::Mat Resized(const cv::Mat& pixels, cv::Size size, int method = cv::INTER_AREA) {
  cv::Mat resized;
  cv::resize(pixels, resized, size, 0, 0, method);
  return resized;
}

std::string BytesOf(const cv::Mat& pixels) {
  return {pixels.ptr<char>(), pixels.total() * pixels.elemSize()};
}

std::string Encoded(const char* extension, const cv::Mat& pixels,
                    const std::vector<int>& options = {}) {
  std::vector<uint8_t> file;
  cv::imencode(extension, pixels, file, options);
  return {file.begin(), file.end()};
}

// As floats, with zero where unknown. Empty if it is malformed.
cv::Mat ValuesOf(const v1::DepthImage& depth) {
  const bool is_float = depth.encoding() == v1::DEPTH_ENCODING_FLOAT32;
  const int type = is_float ? CV_32FC1 : CV_16UC1;
  cv::Mat stored;
  if (depth.encoding() == v1::DEPTH_ENCODING_PNG) {
    stored = Decoded(depth.data(), cv::IMREAD_UNCHANGED);
  } else if (is_float || depth.encoding() == v1::DEPTH_ENCODING_UINT16) {
    stored = PixelsIn(depth.data(), {depth.width(), depth.height()}, type);
    if (stored.total() * stored.elemSize() != depth.data().size()) return {};
  }
  if (stored.empty() || stored.type() != type) return {};
  cv::Mat_<float> values = stored;
  for (float& value : values) {
    if (!(value > 0 && value < (is_float ? HUGE_VALF : UINT16_MAX))) value = 0;
  }
  return values;
}

}  // namespace

absl::StatusOr<v1::Image> ShrunkImage(const v1::Image& image, const Shrinking& how) {
  if (image.has_h264()) {
    if (how.small == how.full && !how.jpeg_quality) return image;
    return FieldError("h264", "can only be sent on as it is");
  }
  RECKON_ASSIGN_OR_RETURN(const cv::Mat gray, GrayOf(image, how.full));
  const cv::Mat small = Resized(gray, how.small);
  const bool is_deep = small.depth() == CV_16U;
  v1::Image shrunk;
  if (how.jpeg_quality) {
    shrunk.set_encoded(is_deep ? Encoded(".png", small)
                               : Encoded(".jpg", small,
                                         {cv::IMWRITE_JPEG_QUALITY, *how.jpeg_quality,
                                          cv::IMWRITE_JPEG_OPTIMIZE, 1}));
    return shrunk;
  }
  v1::RawImage& raw = *shrunk.mutable_raw();
  raw.set_width(small.cols);
  raw.set_height(small.rows);
  raw.set_format(is_deep ? v1::PIXEL_FORMAT_GRAY16 : v1::PIXEL_FORMAT_GRAY8);
  raw.set_data(BytesOf(small));
  return shrunk;
}

absl::StatusOr<v1::Image> ShrunkMask(const v1::Image& mask, const Shrinking& how) {
  RECKON_ASSIGN_OR_RETURN(const cv::Mat gray, GrayOf(mask, how.full));
  cv::Mat ignored;
  cv::Mat(gray == 0).convertTo(ignored, CV_32F);
  v1::Image shrunk;
  shrunk.set_encoded(Encoded(".png", Resized(ignored, how.small) == 0));
  return shrunk;
}

void ShrinkDepth(const Shrinking& how, v1::DepthImage& depth) {
  cv::Mat values = ValuesOf(depth);
  if (values.empty() ||
      std::abs(values.size().aspectRatio() / how.small.aspectRatio() - 1) > kSameAspect)
    return;
  if (values.cols > how.small.width) {
    // A mean across an edge would be a surface that is not there.
    const cv::Mat mean = Resized(values, how.small);
    values = Resized(values, how.small, cv::INTER_NEAREST_EXACT);
    mean.copyTo(values, cv::abs(mean - values) <= kSameSurface * values);
  }
  depth.set_width(values.cols);
  depth.set_height(values.rows);
  double scale = 1;
  if (depth.encoding() == v1::DEPTH_ENCODING_FLOAT32) {
    scale = kMillimetresPerMetre / UnitsPerMetre(depth);
    const double largest = scale * cv::norm(values, cv::NORM_INF);
    if (!how.compresses_depth || !(scale > 0 && largest < UINT16_MAX - 1)) {
      depth.set_data(BytesOf(values));
      return;
    }
    depth.set_units_per_metre(kMillimetresPerMetre);
  }
  values.convertTo(values, CV_16U, scale);
  depth.set_encoding(how.compresses_depth ? v1::DEPTH_ENCODING_PNG : v1::DEPTH_ENCODING_UINT16);
  depth.set_data(how.compresses_depth ? Encoded(".png", values) : BytesOf(values));
}

}  // namespace reckon::client
