#include "reckon/client/uplink/uplink.h"

#include <cmath>

#include "absl/strings/str_cat.h"
#include "reckon/client/uplink/frame_encoder.h"
#include "reckon/client/uplink/shrink.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/camera_scaling.h"

namespace reckon::client {
namespace {

void ResizeCamera(const cv::Size& size, v1::Camera& camera) {
  ScalePixels(1.0 * size.width / camera.width(), 1.0 * size.height / camera.height(), camera);
  camera.set_width(size.width);
  camera.set_height(size.height);
}

class UplinkSession : public TrackSession {
 public:
  UplinkSession(std::unique_ptr<TrackSession> session, std::vector<Shrinking> cameras,
                std::optional<FrameEncoder> encoder)
      : session_(std::move(session)), cameras_(std::move(cameras)), encoder_(std::move(encoder)) {}

  const std::string& id() const override { return session_->id(); }
  const absl::Status& status() const override { return session_->status(); }
  absl::Status Send(v1::ImuBatch batch) override { return session_->Send(std::move(batch)); }
  absl::Status SendWheels(const v1::WheelBatch& batch) override {
    return session_->SendWheels(batch);
  }
  absl::Status Reset() override { return session_->Reset(); }
  absl::StatusOr<v1::Session> Close() override { return session_->Close(); }
  absl::StatusOr<v1::GetMapResponse> GetMap() override { return session_->GetMap(); }
  absl::StatusOr<v1::SaveMapResponse> SaveMap(const std::string& name) override {
    return session_->SaveMap(name);
  }

  absl::StatusOr<v1::Estimate> Track(v1::Frame frame) override {
    RECKON_RETURN_IF_ERROR(Shrink(frame));
    absl::StatusOr<v1::Estimate> estimate = session_->Track(std::move(frame));
    estimate.ok() ? Restore(*estimate) : ForceKeyFrames();
    return estimate;
  }

  absl::Status Send(v1::Frame frame) override {
    RECKON_RETURN_IF_ERROR(Shrink(frame));
    const absl::Status sent = session_->Send(std::move(frame));
    if (!sent.ok()) ForceKeyFrames();
    return sent;
  }

  absl::StatusOr<v1::TrackResponse> Receive() override {
    RECKON_ASSIGN_OR_RETURN(v1::TrackResponse reply, session_->Receive());
    Heed(reply);
    return reply;
  }

  std::vector<v1::TrackResponse> TakeReplies() override {
    std::vector<v1::TrackResponse> replies = session_->TakeReplies();
    for (v1::TrackResponse& reply : replies) Heed(reply);
    return replies;
  }

 private:
  absl::Status Shrink(v1::Frame& frame) {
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

  void ForceKeyFrames() {
    if (encoder_) encoder_->ForceKeyFrames();
  }

  void Heed(v1::TrackResponse& reply) {
    if (reply.has_estimate()) Restore(*reply.mutable_estimate());
    if (reply.key_frame_needed()) ForceKeyFrames();
  }

  void Restore(v1::Estimate& estimate) const {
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

  std::unique_ptr<TrackSession> session_;
  std::vector<Shrinking> cameras_;
  std::optional<FrameEncoder> encoder_;
};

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

absl::StatusOr<std::unique_ptr<TrackSession>> OpenWithUplink(const Client& client,
                                                             v1::OpenSession open,
                                                             const UplinkOptions& options) {
  if (options == UplinkOptions()) return client.Open(open);
  RECKON_RETURN_IF_ERROR(CheckOptions(options));
  const bool is_h264 = options.codec == Codec::kH264;
  std::vector<Shrinking> cameras;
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
  std::optional<FrameEncoder> encoder;
  if (is_h264) {
    open.set_h264(true);
    RECKON_ASSIGN_OR_RETURN(encoder, FrameEncoder::Open(open.rig(), options.bitrate_kbit));
  }
  RECKON_ASSIGN_OR_RETURN(std::unique_ptr<TrackSession> session, client.Open(open));
  return std::make_unique<UplinkSession>(std::move(session), std::move(cameras),
                                         std::move(encoder));
}

}  // namespace reckon::client
