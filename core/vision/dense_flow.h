#pragma once

#include <memory>
#include <utility>

#include "reckon/core/base/image.h"

namespace reckon {

// The built-in optical flow: OpenCV's DIS on reduced images. Holds buffers only; not thread-safe.
class DenseFlow {
 public:
  DenseFlow();
  ~DenseFlow();

  // Flow is computed at this size.
  static std::pair<int, int> ReducedSize(int width, int height);
  static GrayImage Reduce(const GrayImage& image, std::pair<int, int> size);

  // Between two reduced images. Vectors that leave the image are invalid.
  FlowField Compute(const GrayImage& from, const GrayImage& to);

 private:
  struct Engine;
  std::unique_ptr<Engine> engine_;
};

}  // namespace reckon
