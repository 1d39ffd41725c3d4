#pragma once

#include "reckon/client/recordings/image_reading.h"
#include "reckon/client/text/text_file.h"
#include "reckon/images/picture.h"
#include "reckon/v1/input.pb.h"

namespace cv {
class Mat;
}

namespace reckon::files {

// An image of any format that OpenCV reads, recognised by content.
absl::StatusOr<v1::Image> ReadImage(const fs::path& path, const ImageReading& reading = {});
// The same from the bytes of such a file.
absl::StatusOr<v1::Image> ImageOfBytes(std::string bytes, const ImageReading& reading);

// Its 16-bit integers or floats.
absl::StatusOr<v1::DepthImage> ReadDepth(const fs::path& path);
absl::StatusOr<v1::DepthImage> DepthOfBytes(std::string bytes);
// The same, but a PNG is passed on as it is.
absl::StatusOr<v1::DepthImage> ReadDepthKeepingPng(const fs::path& path);

v1::Image RawImageOf(const Pixels& pixels);
// From three channels of 8 or 16 bits, in that order.
v1::Image RawImageOfRgb(const cv::Mat& rgb);

enum class ImageKind { kUnreadable, kGray8, kGray16, kColour };

// By its pixels: three equal channels are grey.
ImageKind KindOfImage(const fs::path& path);

// The format goes by the extension.
absl::Status WriteImage(const fs::path& path, const GrayImage& image);

}  // namespace reckon::files
