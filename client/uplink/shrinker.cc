#include "reckon/client/uplink/shrinker.h"

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/camera_scaling.h"

namespace reckon::client {
namespace {

void ResizeCamera(const cv::Size& size, v1::Camera& camera) {
  ScalePixels(1.0 * size.width / camera.width(), 1.0 * size.height / camera.height(), camera);
  camera.set_width(size.width);
  camera.set_height(size.height);
}

absl::Status CheckOptions(const UplinkOptions& options) {
  RECKON_RETURN_IF_ERROR(CheckRange("shrink", options.shrink, 1, 16));
  RECKON_RETURN_IF_ERROR(CheckRange("jpeg_quality", options.jpeg_quality.value_or(1), 1, 100));
  if (options.codec == Codec::kH264 && options.jpeg_quality)
    return FieldError("jpeg_quality", "does not go with H.264");
  if (options.codec != Codec::kH264 && options.bitrate_kbit)
    return FieldError("bitrate_kbit", "is for H.264");
  return CheckRange("bitrate_kbit", options.bitrate_kbit.value_or(10), 10, 1e6);
}

}  // namespace

absl::StatusOr<Shrinker> Shrinker::For(const UplinkOptions& options, v1::OpenSession& open) {
  RECKON_RETURN_IF_ERROR(CheckOptions(options));
  const bool is_h264 = options.codec == Codec::kH264;
  Shrinker shrinker;
  std::vector<Shrinking>& cameras = shrinker.cameras_;
  for (v1::Camera& camera : *open.mutable_rig()->mutable_cameras()) {
    if (std::min(camera.width(), camera.height()) < options.shrink)
      return FieldError("open.rig.cameras", "need a width and a height to be shrunk");
    const cv::Size full(camera.width(), camera.height());
    cameras.push_back({full, cv::Size2d(full) / options.shrink, options.jpeg_quality,
                       is_h264 || options.jpeg_quality});
    ResizeCamera(cameras.back().small, camera);
  }
  for (int i = 0; i < std::min(open.masks_size(), open.rig().cameras_size()); ++i) {
    if (open.masks(i).content_case() == v1::Image::CONTENT_NOT_SET) continue;
    RECKON_RETURN_IF_ERROR(AssignField(absl::StrCat("open.masks[", i, "]"),
                                       ShrunkMask(open.masks(i), cameras[i]),
                                       *open.mutable_masks(i)));
  }
  if (is_h264) {
    open.set_h264(true);
    RECKON_ASSIGN_OR_RETURN(shrinker.encoder_,
                            FrameEncoder::Open(open.rig(), options.bitrate_kbit));
  }
  return shrinker;
}

absl::Status Shrinker::Shrink(v1::Frame& frame) {
  if (frame.images_size() != std::ssize(cameras_))
    return FieldError("frame.images", "a session that shrinks takes one for each camera");
  for (int i = 0; i < frame.images_size(); ++i) {
    if (frame.images(i).content_case() == v1::Image::CONTENT_NOT_SET) continue;
    RECKON_RETURN_IF_ERROR(AssignField(absl::StrCat("frame.images[", i, "]"),
                                       ShrunkImage(frame.images(i), cameras_[i]),
                                       *frame.mutable_images(i)));
  }
  if (frame.has_depth()) ShrinkDepth(cameras_[0], *frame.mutable_depth());
  return encoder_ ? encoder_->Encode(frame) : absl::OkStatus();
}

void Shrinker::ForceKeyFrames() {
  if (encoder_) encoder_->ForceKeyFrames();
}

void Shrinker::Restore(v1::Estimate& estimate) const {
  for (v1::Landmark& landmark : *estimate.mutable_landmarks()) {
    const Shrinking& camera = cameras_[landmark.camera() % cameras_.size()];
    landmark.set_x(static_cast<float>(
        ScaledCoordinate(landmark.x(), 1.0 * camera.full.width / camera.small.width)));
    landmark.set_y(static_cast<float>(
        ScaledCoordinate(landmark.y(), 1.0 * camera.full.height / camera.small.height)));
  }
  if (!estimate.has_lens()) return;
  v1::LensEstimate& lens = *estimate.mutable_lens();
  const Shrinking& first = cameras_[0];
  ResizeCamera(first.full, *lens.mutable_camera());
  lens.set_focal_sigma(lens.focal_sigma() * (1.0 * first.full.width / first.small.width));
}

}  // namespace reckon::client
