#pragma once

#include <memory>

#include "reckon/core/base/image.h"

namespace reckon {

// The built-in optical flow: OpenCV's DIS on reduced images. Holds buffers only; not thread-safe.
class DenseFlow {
 public:
  DenseFlow();
  ~DenseFlow();

  // Between two reduced images. Vectors that leave the image are invalid.
  FlowField Compute(const GrayImage& from, const GrayImage& to);

 private:
  struct Engine;
  std::unique_ptr<Engine> engine_;
};

}  // namespace reckon
