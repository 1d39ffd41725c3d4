#include "reckon/client/calibration/rectification.h"

#include "reckon/core/base/field_error.h"

namespace reckon::files {

absl::Status AddRawOrRectified(const Rectification& raw, const Projection& rectified,
                               Sensors& sensors) {
  v1::Camera camera = rectified.camera;
  Rigid pose{Matrix3::Identity(), rectified.position};
  if (!sensors.images.rectified) {
    RECKON_ASSIGN_OR_RETURN(camera,
                            CameraOfMatrix(raw.size, raw.matrix, raw.lens, raw.coefficients));
    RECKON_ASSIGN_OR_RETURN(pose.rotation, ReadRotation(raw.rotation));
  }
  // Two cameras that were calibrated each alone both lie at the origin.
  const bool is_placed = sensors.cameras.empty() || !pose.translation.isZero();
  sensors.Add(std::move(camera), is_placed ? std::optional(pose) : std::nullopt);
  return absl::OkStatus();
}

}  // namespace reckon::files
