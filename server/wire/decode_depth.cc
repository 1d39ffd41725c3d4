#include "reckon/server/wire/decode_depth.h"

#include <opencv2/imgproc.hpp>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/base/opencv_view.h"
#include "reckon/core/checks/frame_check.h"
#include "reckon/images/decode.h"
#include "reckon/server/wire/decode_image.h"

namespace reckon::server {
namespace {

template <typename T>
absl::StatusOr<Image<T>> UnpackDepth(const v1::DepthImage& message, const Limits& limits) {
  RECKON_RETURN_IF_ERROR(CheckImageSize(message.width(), message.height(), limits));
  const size_t bytes = sizeof(T) * message.width() * message.height();
  if (message.data().size() != bytes) {
    return FieldError("data", absl::StrCat("this size and encoding need ", bytes,
                                           " bytes, but there are ", message.data().size()));
  }
  Image<T> values(message.width(), message.height());
  message.data().copy(reinterpret_cast<char*>(values.row(0)), bytes);
  return values;
}

absl::StatusOr<Gray16Image> DecodeDepthPng(const v1::DepthImage& message, const Limits& limits) {
  const auto check_size = [&limits](int64_t width, int64_t height) {
    return CheckImageSize(width, height, limits);
  };
  Picture picture;
  RECKON_RETURN_IF_ERROR(AssignField("data", DecodePng(message.data(), check_size), picture));
  Pixels pixels = Upright(std::move(picture));
  auto* values = std::get_if<Gray16Image>(&pixels);
  if (values == nullptr)
    return FieldError("data", "is a PNG of 8 bits, a picture of the depth rather than its values");
  if ((message.width() != 0 || message.height() != 0) &&
      SizeOf(pixels) != std::pair(message.width(), message.height())) {
    return FieldError(message.width() != values->width() ? "width" : "height",
                      absl::StrCat("the PNG is ", values->width(), "x", values->height()));
  }
  return std::move(*values);
}

// Zero for whatever lies outside `nearest` to `farthest`, which NaN does too.
Image<float> InMetres(const cv::Mat& values, double units_per_metre, double nearest,
                      double farthest) {
  Image<float> metres(values.cols, values.rows);
  cv::Mat view = AsMat(metres);
  values.convertTo(view, CV_32F, 1 / units_per_metre);
  cv::threshold(view, view, nearest, 0, cv::THRESH_TOZERO);
  cv::threshold(view, view, farthest, 0, cv::THRESH_TOZERO_INV);
  return metres;
}

}  // namespace

absl::StatusOr<Image<float>> DecodeDepth(const v1::DepthImage& message, const Limits& limits) {
  const bool is_float = message.encoding() == v1::DEPTH_ENCODING_FLOAT32;
  const double usual_units = is_float ? 1 : 1000;
  const double units = message.has_units_per_metre() ? message.units_per_metre() : usual_units;
  RECKON_RETURN_IF_ERROR(CheckRange("units_per_metre", units, 0.1, 1e6));
  if (is_float) {
    RECKON_ASSIGN_OR_RETURN(const Image<float> values, UnpackDepth<float>(message, limits));
    cv::patchNaNs(AsMat(values), 0);
    return InMetres(AsMat(values), units, kNearestDepth, kFarthestDepth);
  }
  if (message.encoding() != v1::DEPTH_ENCODING_UINT16 &&
      message.encoding() != v1::DEPTH_ENCODING_PNG)
    return FieldError("encoding", "must be UINT16, FLOAT32 or PNG");
  RECKON_ASSIGN_OR_RETURN(const Gray16Image values, message.encoding() == v1::DEPTH_ENCODING_PNG
                                                        ? DecodeDepthPng(message, limits)
                                                        : UnpackDepth<uint16_t>(message, limits));
  return InMetres(AsMat(values), units, kNearestDepth, 65534.5 / units);
}

}  // namespace reckon::server
