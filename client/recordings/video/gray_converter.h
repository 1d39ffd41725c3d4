#pragma once

#include <optional>

#include "reckon/images/ffmpeg_handles.h"
#include "reckon/images/picture.h"

namespace reckon::files {

// Makes grey images of decoded frames; of 16 bits if the video has more than 8.
class GrayConverter {
 public:
  // Resampled to that size. Of an interlaced frame it takes the earlier field alone: mixing in the
  // later one, as deinterlacers for viewing do, would move the features.
  std::optional<Pixels> Convert(const AVFrame& frame, int width, int height);

  // The same for each of red, green and blue, in 8 bits. Empty if it fails.
  std::vector<Pixels> ConvertChannels(const AVFrame& frame, int width, int height);

 private:
  FfmpegHandle<SwsContext> scaler_;
  FfmpegHandle<SwsContext> colour_scaler_;
};

}  // namespace reckon::files
