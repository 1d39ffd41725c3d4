#pragma once

#include "reckon/client/uplink/frame_encoder.h"
#include "reckon/client/uplink/shrink.h"
#include "reckon/client/uplink/uplink.h"

namespace reckon::client {

// Makes a session's frames as small as UplinkOptions say, and its estimates full-size again.
class Shrinker {
 public:
  // Makes the calibration and the masks of `open` those of the small images.
  static absl::StatusOr<Shrinker> For(const UplinkOptions& options, v1::OpenSession& open);

  absl::Status Shrink(v1::Frame& frame);
  void Restore(v1::Estimate& estimate) const;
  // For a server whose decoders have lost the stream.
  void ForceKeyFrames();

 private:
  std::vector<Shrinking> cameras_;
  std::optional<FrameEncoder> encoder_;
};

}  // namespace reckon::client
