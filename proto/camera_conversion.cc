#include "reckon/proto/camera_conversion.h"

#include "reckon/core/base/field_error.h"

namespace reckon {

absl::StatusOr<Camera> ReadCamera(const v1::Camera& message) {
  if (!v1::DistortionModel_IsValid(message.distortion_model())) {
    return FieldError("distortion_model", "is not one that this server knows",
                      absl::StatusCode::kUnimplemented);
  }
  return Camera::Create({message.width(),
                         message.height(),
                         message.fx(),
                         message.fy(),
                         message.cx(),
                         message.cy(),
                         static_cast<DistortionModel>(message.distortion_model()),
                         {message.distortion().begin(), message.distortion().end()}});
}

void WriteCamera(const Intrinsics& lens, v1::Camera& message) {
  message.set_width(lens.width);
  message.set_height(lens.height);
  message.set_fx(lens.fx);
  message.set_fy(lens.fy);
  message.set_cx(lens.cx);
  message.set_cy(lens.cy);
  message.set_distortion_model(static_cast<v1::DistortionModel>(lens.distortion_model));
  message.mutable_distortion()->Assign(lens.distortion.begin(), lens.distortion.end());
}

}  // namespace reckon
