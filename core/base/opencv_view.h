#pragma once

#include <opencv2/core.hpp>

#include "reckon/core/base/image.h"

namespace reckon {

// A cv::Mat over the image's own pixels. Include this from source files only: OpenCV is slow to
// parse.
template <typename T>
cv::Mat AsMat(const Image<T>& image) {
  return {image.height(), image.width(), cv::DataType<T>::type, const_cast<T*>(image.row(0))};
}

}  // namespace reckon
