#pragma once

#include <vector>

#include "reckon/images/h264_decoder.h"
#include "reckon/state/v1/checkpoint.pb.h"

namespace reckon::server {

bool HasH264(const v1::Frame& frame);

// The decoders of a session: one for each camera, or none if it was opened without `h264`.
class H264Cameras {
 public:
  explicit H264Cameras(const v1::OpenSession& open);

  // For each of the frame's images its picture, which is empty unless that is H.264. Until Accept,
  // the streams are as if the frame had not come. The error names the field at fault.
  absl::StatusOr<std::vector<GrayImage>> Decode(const v1::Frame& frame);
  // For the frame that was decoded last.
  void Accept(const v1::Frame& frame);

  // Whether a key frame of one of this frame's streams will soon be overdue.
  bool IsKeyFrameDue(const v1::Frame& frame) const;

  void Save(state::v1::Checkpoint& checkpoint) const;
  absl::Status Restore(const state::v1::Checkpoint& checkpoint);

 private:
  absl::StatusOr<GrayImage> DecodeUnit(const std::string& unit, int camera);

  std::vector<v1::Camera> cameras_;
  std::vector<H264Decoder> decoders_;
};

}  // namespace reckon::server
