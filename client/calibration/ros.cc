#include "reckon/client/calibration/formats.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

// A ROS camera_info of a stereo pair places its camera against the rectified first one.
absl::StatusOr<std::optional<Rigid>> RosPose(const YamlValue& root, const Sensors& sensors) {
  const YamlValue projection = root.FirstOf({"projection_matrix", "P", "p"});
  if (!projection.exists()) return std::nullopt;
  RECKON_ASSIGN_OR_RETURN(const Numbers p, projection.Numbers(12));
  RECKON_ASSIGN_OR_RETURN(const Numbers r,
                          root.FirstOf({"rectification_matrix", "R", "r"}).Numbers(9));
  const Matrix3 rotation = Matrix3(r.data()).transpose();
  if (!rotation.isUnitary(1e-3) || p[0] == 0 || p[5] == 0 ||
      (p[3] == 0 && p[7] == 0 && !sensors.cameras.empty()))
    return std::nullopt;
  return Rigid{rotation, {-p[3] / p[0], -p[7] / p[5], 0}};
}

}  // namespace

absl::Status AddRosCamera(const YamlValue& root, const YamlValue& matrix, Sensors& sensors) {
  RECKON_ASSIGN_OR_RETURN(const std::optional<Rigid> pose, RosPose(root, sensors));
  return AddMatrixCamera(root, matrix,
                         root.FirstOf({"distortion_coefficients", "distCoeffs", "dist_coeffs",
                                       "dist_coeff", "D", "d"}),
                         pose, sensors);
}

}  // namespace reckon::files
