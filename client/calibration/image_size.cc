#include "reckon/client/calibration/image_size.h"

#include <cmath>

#include "absl/strings/str_format.h"

namespace reckon::files {
namespace {

// Sizes this close are of one camera: a codec trimmed or padded the images, or the file's size was
// copied from a sister recording, as in ORB-SLAM's settings for KITTI.
constexpr double kTrimmedShare = 0.02;

bool HasSize(const v1::Camera& camera) { return camera.width() > 0 && camera.height() > 0; }

}  // namespace

double SizeMisfit(int width, int height, const v1::Camera& camera) {
  if (HasSize(camera))
    return std::abs(std::log(1.0 * width / height * camera.height() / camera.width()));
  return std::abs(2 * camera.cx() / width - 1) + std::abs(2 * camera.cy() / height - 1);
}

absl::Status FitToImage(int width, int height, v1::Camera& camera, Notices& notices) {
  if (HasSize(camera) && (camera.width() != width || camera.height() != height)) {
    const double scale_x = static_cast<double>(width) / camera.width();
    const double scale_y = static_cast<double>(height) / camera.height();
    const std::string sizes =
        absl::StrFormat("the calibration is for %dx%d and the images are %dx%d", camera.width(),
                        camera.height(), width, height);
    // Either side may have been rounded to a whole pixel.
    if (std::abs(scale_x / scale_y - 1) <= 0.6 / width + 0.6 / height) {
      ScalePixels(scale_x, scale_y, camera);
      notices.push_back(sizes + absl::StrFormat(", so it was scaled by %.4g", scale_x));
    } else if (std::abs(scale_x - 1) < kTrimmedShare && std::abs(scale_y - 1) < kTrimmedShare) {
      notices.push_back(sizes +
                        "; it is used as it is, as for images trimmed at the right and the bottom");
    } else {
      return absl::InvalidArgumentError(sizes +
                                        ": the aspect ratios differ, so it cannot be scaled");
    }
  }
  camera.set_width(width);
  camera.set_height(height);
  return absl::OkStatus();
}

}  // namespace reckon::files
