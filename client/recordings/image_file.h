#pragma once

#include "reckon/client/text/text_file.h"
#include "reckon/images/picture.h"
#include "reckon/v1/input.pb.h"

namespace cv {
class Mat;
}

namespace reckon::files {

// An image of any format that OpenCV reads, recognised by content. JPEG and PNG are passed on as
// they are, unless `decode` asks for raw pixels. Those are turned by the file's EXIF orientation if
// `upright`.
absl::StatusOr<v1::Image> ReadImage(const fs::path& path, bool decode, bool upright = true);
// The same from the bytes of such a file.
absl::StatusOr<v1::Image> ImageOfBytes(std::string bytes, bool decode, bool upright);

// Raw RGB8 in place of a colour file's grey pixels.
absl::StatusOr<v1::Image> ReadColourImage(const fs::path& path, bool upright);
absl::StatusOr<v1::Image> ColourImageOfBytes(std::string bytes, bool upright);

// A 16-bit PNG is passed on as it is, unless `decode` asks for its values. Other formats may hold
// floats too.
absl::StatusOr<v1::DepthImage> ReadDepth(const fs::path& path, bool decode);
absl::StatusOr<v1::DepthImage> DepthOfBytes(std::string bytes, bool decode);

v1::Image RawImageOf(const Pixels& pixels);
// From three channels of 8 or 16 bits, in that order.
v1::Image RawImageOfRgb(const cv::Mat& rgb);

enum class ImageKind { kUnreadable, kGray8, kGray16, kColour };

// By its pixels: three equal channels are grey.
ImageKind KindOfImage(const fs::path& path);

// The format goes by the extension.
absl::Status WriteImage(const fs::path& path, const GrayImage& image);

}  // namespace reckon::files
