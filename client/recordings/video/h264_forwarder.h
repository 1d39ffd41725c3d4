#pragma once

#include "reckon/core/base/image.h"
#include "reckon/images/ffmpeg_handles.h"
#include "reckon/images/h264_gop.h"

struct AVBSFContext;

namespace reckon::files {

// Turns a container's packets into the access units that a server takes, as long as it would.
class H264Forwarder {
 public:
  explicit H264Forwarder(const AVCodecParameters& stream);

  // kDataLoss holds until the next key frame. Any other error says why the stream does not suit.
  absl::StatusOr<std::string> Take(const AVPacket& packet);

  const H264Gop& gop() const { return gop_; }

 private:
  absl::StatusOr<std::string> ToAnnexB(const AVPacket& packet);

  // Null unless the stream is H.264.
  std::shared_ptr<AVBSFContext> filter_;
  H264Gop gop_;
};

// The picture of a key frame that has its parameter sets.
absl::StatusOr<GrayImage> DecodeKeyFrame(std::string_view unit);

}  // namespace reckon::files
