#pragma once

#include <memory>

#include "reckon/core/base/image.h"
#include "reckon/images/decode.h"
#include "reckon/images/h264_gop.h"

namespace reckon {

// One camera's stream, with a picture for each unit at once. Its state is its group of pictures,
// from which FFmpeg's decoder is set up again whenever the two differ: so a unit that is not
// accepted leaves no trace, and a copy of the units goes on bit for bit. It starts no thread.
class H264Decoder {
 public:
  // What it may hold for each pixel: the standard's 16 reference pictures and two more, with their
  // motion vectors.
  static constexpr int64_t kBytesPerPixel = 40;

  H264Decoder();
  H264Decoder(H264Decoder&&) noexcept;
  H264Decoder& operator=(H264Decoder&&) noexcept;
  ~H264Decoder();

  // From the `units` of another's group. They are decoded only when the next needs them.
  static absl::StatusOr<H264Decoder> Restore(const std::vector<std::string_view>& units);

  // The luma plane. `check_size` sees the size in the parameter sets first. The errors are those of
  // H264Gop::Check.
  absl::StatusOr<GrayImage> Decode(std::string_view bytes, SizeCheck check_size);
  // Makes the unit that was decoded last a part of the stream.
  void Accept();

  const H264Gop& gop() const { return gop_; }

 private:
  class Codec;

  H264Gop gop_;
  // Has seen the group's units, and then `pending_`. Null if it must be set up again.
  std::unique_ptr<Codec> codec_;
  std::optional<H264Unit> pending_;
};

}  // namespace reckon
