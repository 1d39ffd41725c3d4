#pragma once

#include <cstdio>
#include <memory>
#include <vector>

#include "absl/status/status.h"
#include "reckon/core/base/image.h"

namespace reckon::scan {

// A recording's images in a temporary file, as JPEG of high quality. A scan reads them several
// times and backwards, which a video does not allow.
class FrameSpool {
 public:
  // An empty image stands for a frame that could not be read.
  absl::Status Add(const GrayImage& image);
  GrayImage Read(int index) const;

 private:
  std::unique_ptr<FILE, int (*)(FILE*)> file_{std::tmpfile(), std::fclose};
  // Of each image, and the end.
  std::vector<int64_t> offsets_ = {0};
};

}  // namespace reckon::scan
