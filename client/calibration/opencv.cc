#include "absl/strings/str_cat.h"
#include "reckon/client/calibration/formats.h"
#include "reckon/client/calibration/lens.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

// `number` is "1" or "2".
YamlValue MatrixOfPair(const YamlValue& root, const std::string& number) {
  const YamlValue matrix = root.FirstOf({"M" + number, "K" + number});
  return matrix.exists() ? matrix : root.FirstLike({"M" + number, "camera_matrix" + number});
}

// A matrix, or the rotation vector that OpenCV's functions take as well.
absl::StatusOr<Matrix3> MatrixOrRodrigues(const YamlValue& value) {
  if (const absl::StatusOr<Numbers> vector = value.Numbers(3); vector.ok())
    return ExpRotation(Vector3(vector->data()));
  return ReadRotation(value);
}

}  // namespace

bool IsOpenCvPair(const YamlValue& root) { return MatrixOfPair(root, "1").exists(); }

absl::Status AddOpenCvPair(const YamlValue& root, Sensors& sensors) {
  RECKON_ASSIGN_OR_RETURN(const Numbers size, ImageSizeIn(root));
  RECKON_ASSIGN_OR_RETURN(const Lens lens, LensIn(root));
  for (const std::string number : {"1", "2"}) {
    RECKON_ASSIGN_OR_RETURN(const YamlValue coefficients,
                            CoefficientsIn(root, {"D" + number, "dist_coeffs" + number}));
    RECKON_ASSIGN_OR_RETURN(v1::Camera camera,
                            CameraOfMatrix(size, MatrixOfPair(root, number), lens, coefficients));
    NoteSlightTerms(coefficients, sensors.notices);
    sensors.Add(std::move(camera));
  }
  return root.FirstOf({"R", "T"}).exists() ? AddOpenCvExtrinsics(root, sensors) : absl::OkStatus();
}

absl::Status AddOpenCvExtrinsics(const YamlValue& root, Sensors& sensors) {
  if (sensors.opencv_extrinsics) return root.Error("holds R and T, and so does an earlier file");
  sensors.opencv_extrinsics = root;
  return absl::OkStatus();
}

absl::Status PlaceOpenCvPair(Sensors& sensors) {
  const YamlValue& root = *sensors.opencv_extrinsics;
  if (sensors.cameras.size() != 2)
    return root.Error("places a second camera, but the other files describe only one");
  if (sensors.images.rectified && root["P1"].exists()) {
    for (int i = 0; i < 2; ++i) {
      v1::Camera& camera = sensors.cameras[i];
      const Numbers size = {1.0 * camera.width(), 1.0 * camera.height()};
      RECKON_ASSIGN_OR_RETURN(const Projection rectified,
                              ReadProjection(size, root[absl::StrCat("P", i + 1)]));
      camera = rectified.camera;
      sensors.body_from_cameras[i] = Rigid{Matrix3::Identity(), rectified.position};
    }
    return absl::OkStatus();
  }
  RECKON_ASSIGN_OR_RETURN(const Matrix3 rotation, MatrixOrRodrigues(root["R"]));
  RECKON_ASSIGN_OR_RETURN(const Numbers translation, root["T"].Numbers(3));
  sensors.body_from_cameras[1] = sensors.body_from_cameras[0].value_or(Rigid()) *
                                 Rigid{rotation, Vector3(translation.data())}.Inverse();
  return absl::OkStatus();
}

}  // namespace reckon::files
