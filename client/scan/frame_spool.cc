#include "reckon/client/scan/frame_spool.h"

#include <unistd.h>

#include <opencv2/imgcodecs.hpp>

#include "reckon/core/base/opencv_view.h"
#include "reckon/images/decode.h"

namespace reckon::scan {

absl::Status FrameSpool::Add(const GrayImage& image) {
  constexpr int kQuality = 97;
  std::vector<uint8_t> bytes;
  if (!image.empty())
    cv::imencode(".jpg", AsMat(image), bytes, {cv::IMWRITE_JPEG_QUALITY, kQuality});
  if (!file_ ||
      pwrite(fileno(file_.get()), bytes.data(), bytes.size(), offsets_.back()) != std::ssize(bytes))
    return absl::ResourceExhaustedError("the frames found no room in /tmp");
  offsets_.push_back(offsets_.back() + std::ssize(bytes));
  return absl::OkStatus();
}

GrayImage FrameSpool::Read(int index) const {
  std::string bytes(offsets_[index + 1] - offsets_[index], '\0');
  if (bytes.empty() ||
      pread(fileno(file_.get()), bytes.data(), bytes.size(), offsets_[index]) != std::ssize(bytes))
    return {};
  absl::StatusOr<Picture> picture =
      DecodeJpeg(bytes, [](int64_t, int64_t) { return absl::OkStatus(); });
  return picture.ok() ? std::get<GrayImage>(std::move(picture->pixels)) : GrayImage();
}

}  // namespace reckon::scan
