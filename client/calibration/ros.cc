#include <algorithm>

#include "absl/strings/ascii.h"
#include "reckon/client/calibration/formats.h"
#include "reckon/client/calibration/image_size.h"
#include "reckon/client/calibration/rectification.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

// A camera_info is of the whole sensor, while the images may be a binned region of it.
absl::Status ApplyRegionAndBinning(const YamlValue& root, bool rectified, v1::Camera& camera) {
  const YamlValue roi = root["roi"];
  RECKON_ASSIGN_OR_RETURN(const Numbers region,
                          Scalars(roi, "", {"x_offset", "y_offset", "width", "height"}, 0));
  RECKON_ASSIGN_OR_RETURN(const Numbers binning, Scalars(root, "binning_", {"x", "y"}, 0));
  const Vector2 whole(camera.width(), camera.height());
  // Zeros mean the whole image and no binning.
  const Vector2 offset(region[0], region[1]);
  const Vector2 size = region[2] == 0 && region[3] == 0 ? whole : Vector2(region[2], region[3]);
  const Vector2 bins = Vector2(binning[0], binning[1]).cwiseMax(1);
  if (offset.isZero() && size == whole && bins.isOnes()) return absl::OkStatus();
  if (offset.minCoeff() < 0 || (size - bins).minCoeff() < 0 ||
      (whole - offset - size).minCoeff() < 0)
    return root.Error("has a region or a binning that does not fit in its width and height");
  if (rectified && size != whole && absl::AsciiStrToLower(roi["do_rectify"].Text()) == "true")
    return roi.Error("moves when it is rectified; give the rectified camera with --intrinsics");
  camera.set_cx(camera.cx() - offset.x());
  camera.set_cy(camera.cy() - offset.y());
  ScalePixels(1 / bins.x(), 1 / bins.y(), camera);
  camera.set_width(static_cast<int>(size.x() / bins.x()));
  camera.set_height(static_cast<int>(size.y() / bins.y()));
  return absl::OkStatus();
}

// Drivers fill in zeros for what they do not know.
bool IsFilledIn(const YamlValue& matrix) {
  const absl::StatusOr<Numbers> numbers = OptionalNumbers(matrix);
  return !numbers.ok() || std::ranges::any_of(*numbers, [](double value) { return value != 0; });
}

}  // namespace

YamlValue CameraMatrixIn(const YamlValue& root) {
  return root.FirstLike({"camera_matrix", "K", "intrinsic_matrix", "mtx"});
}

absl::Status AddRosCamera(const YamlValue& root, Sensors& sensors) {
  Rectification raw{CameraMatrixIn(root)};
  if (!IsFilledIn(raw.matrix)) return raw.matrix.Error("is all zeros: the camera is uncalibrated");
  RECKON_ASSIGN_OR_RETURN(raw.coefficients,
                          CoefficientsIn(root, {"distortion_coefficients", "dist_coeffs",
                                                "dist_coeff", "D", "distortion", "dist"}));
  RECKON_ASSIGN_OR_RETURN(raw.size, ImageSizeIn(root));
  RECKON_ASSIGN_OR_RETURN(raw.lens, LensIn(root));
  raw.rotation = root.FirstLike({"rectification_matrix", "R"});
  const YamlValue projection = root.FirstLike({"projection_matrix", "P"});
  if (IsFilledIn(projection) && (sensors.images.rectified || IsFilledIn(raw.rotation))) {
    RECKON_ASSIGN_OR_RETURN(const Projection rectified, ReadProjection(raw.size, projection));
    RECKON_RETURN_IF_ERROR(AddRawOrRectified(raw, rectified, sensors));
  } else {
    RECKON_ASSIGN_OR_RETURN(v1::Camera camera,
                            CameraOfMatrix(raw.size, raw.matrix, raw.lens, raw.coefficients));
    sensors.Add(std::move(camera));
  }
  if (!sensors.images.rectified) NoteSlightTerms(raw.coefficients, sensors.notices);
  return ApplyRegionAndBinning(root, sensors.images.rectified, sensors.cameras.back());
}

}  // namespace reckon::files
