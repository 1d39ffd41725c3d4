#include "reckon/server/wire/h264_cameras.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"

namespace reckon::server {

bool HasH264(const v1::Frame& frame) {
  return std::ranges::any_of(frame.images(), &v1::Image::has_h264);
}

H264Cameras::H264Cameras(const v1::OpenSession& open) {
  if (open.h264()) cameras_.assign(open.rig().cameras().begin(), open.rig().cameras().end());
  decoders_.resize(cameras_.size());
}

absl::StatusOr<GrayImage> H264Cameras::DecodeUnit(const std::string& unit, int camera) {
  if (cameras_.empty())
    return absl::FailedPreconditionError("needs a session that was opened with `h264`");
  if (camera >= std::ssize(cameras_)) return absl::InvalidArgumentError("has no camera in the rig");
  // The memory that was reserved is for this size.
  const auto check_size = [&own = cameras_[camera]](int64_t width, int64_t height) {
    if (width == own.width() && height == own.height()) return absl::OkStatus();
    return absl::InvalidArgumentError(absl::StrCat(
        "is ", width, "x", height, ", but its camera is ", own.width(), "x", own.height()));
  };
  return decoders_[camera].Decode(unit, check_size);
}

absl::StatusOr<std::vector<GrayImage>> H264Cameras::Decode(const v1::Frame& frame) {
  std::vector<GrayImage> pictures(frame.images_size());
  for (int i = 0; i < frame.images_size(); ++i) {
    if (!frame.images(i).has_h264()) continue;
    RECKON_RETURN_IF_ERROR(AssignField(absl::StrCat("images[", i, "].h264"),
                                       DecodeUnit(frame.images(i).h264(), i), pictures[i]));
  }
  return pictures;
}

void H264Cameras::Accept(const v1::Frame& frame) {
  for (int i = 0; i < frame.images_size(); ++i) {
    if (frame.images(i).has_h264()) decoders_[i].Accept();
  }
}

bool H264Cameras::IsKeyFrameDue(const v1::Frame& frame) const {
  for (int i = 0; i < std::min<int>(frame.images_size(), std::ssize(decoders_)); ++i) {
    if (frame.images(i).has_h264() && decoders_[i].gop().is_nearly_full()) return true;
  }
  return false;
}

void H264Cameras::Save(state::v1::Checkpoint& checkpoint) const {
  for (const H264Decoder& decoder : decoders_) {
    const std::vector<std::string>& units = decoder.gop().units();
    checkpoint.add_h264()->mutable_units()->Add(units.begin(), units.end());
  }
}

absl::Status H264Cameras::Restore(const state::v1::Checkpoint& checkpoint) {
  const auto damaged = [] { return absl::DataLossError("the checkpoint is damaged"); };
  if (checkpoint.h264_size() != std::ssize(decoders_)) return damaged();
  for (int i = 0; i < checkpoint.h264_size(); ++i) {
    const auto& units = checkpoint.h264(i).units();
    absl::StatusOr<H264Decoder> decoder = H264Decoder::Restore({units.begin(), units.end()});
    if (!decoder.ok()) return damaged();
    decoders_[i] = *std::move(decoder);
  }
  return absl::OkStatus();
}

}  // namespace reckon::server
