#include "reckon/client/recordings/flow_file.h"

#include <cstring>
#include <opencv2/imgcodecs.hpp>

#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

absl::StatusOr<v1::FlowField> ReadMiddlebury(const fs::path& path, const std::string& bytes) {
  constexpr size_t kHeaderBytes = 12;
  std::array<int32_t, 2> size{};
  if (bytes.size() >= kHeaderBytes) std::memcpy(size.data(), &bytes[4], sizeof(size));
  if (size[0] <= 0 || size[1] <= 0 ||
      (bytes.size() - kHeaderBytes) / 8 != static_cast<uint64_t>(size[0]) * size[1]) {
    return FileError(path, "is a .flo file whose length does not fit its header");
  }
  v1::FlowField flow;
  flow.set_width(size[0]);
  flow.set_height(size[1]);
  flow.set_encoding(v1::FLOW_ENCODING_FLOAT32);
  flow.set_data(bytes.substr(kHeaderBytes));
  return flow;
}

absl::StatusOr<v1::FlowField> ReadKittiPng(const fs::path& path, std::string& bytes) {
  const cv::Mat image = cv::imdecode(
      cv::Mat(1, static_cast<int>(bytes.size()), CV_8U, bytes.data()), cv::IMREAD_UNCHANGED);
  if (image.type() != CV_16UC3)
    return FileError(path, "is not a KITTI flow PNG, which has three channels of 16 bits");
  std::vector<int16_t> values;
  // OpenCV's channel order is validity, v, u. KITTI's steps of 1/64 pixel are those of the API.
  for (const cv::Vec3w& pixel : cv::Mat_<cv::Vec3w>(image)) {
    if (pixel[0] > 1) return FileError(path, "is a colour image, not KITTI flow");
    for (const int channel : {2, 1})
      values.push_back(static_cast<int16_t>(pixel[0] == 0 ? INT16_MIN : pixel[channel] - 32768));
  }
  v1::FlowField flow;
  flow.set_width(image.cols);
  flow.set_height(image.rows);
  flow.set_encoding(v1::FLOW_ENCODING_FIXED16);
  flow.set_data(values.data(), values.size() * sizeof(int16_t));
  return flow;
}

}  // namespace

absl::StatusOr<v1::FlowField> ReadFlow(const fs::path& path) {
  RECKON_ASSIGN_OR_RETURN(std::string bytes, ReadBytes(path));
  if (bytes.starts_with("PIEH")) return ReadMiddlebury(path, bytes);
  if (!bytes.starts_with("\x89PNG")) return FileError(path, "is neither a .flo file nor a PNG");
  try {
    return ReadKittiPng(path, bytes);
  } catch (const cv::Exception&) {
    return FileError(path, "is a PNG that cannot be decoded");
  }
}

}  // namespace reckon::files
