// The calibrations of RGB-D scanning tools: one camera, without distortion.
#include "reckon/client/calibration/formats.h"
#include "reckon/client/calibration/lens.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

constexpr char kScanNetMatrix[] = "m_calibrationcolorintrinsic";

YamlValue MatrixByColumnsIn(const YamlValue& root) {
  return root[root["w"].exists() ? "K" : "intrinsic_matrix"];
}

}  // namespace

bool IsMatrixByColumns(const YamlValue& root) {
  const YamlValue matrix = MatrixByColumnsIn(root);
  const absl::StatusOr<Numbers> numbers = matrix.Numbers(9);
  return matrix.Items().size() == 9 && root.FirstOf({"w", "width"}).exists() && numbers.ok() &&
         (*numbers)[2] == 0 && (*numbers)[5] == 0;
}

absl::Status AddMatrixByColumns(const YamlValue& root, Sensors& sensors) {
  using Keys = std::vector<std::string>;
  RECKON_ASSIGN_OR_RETURN(
      const Numbers size,
      Scalars(root, "", root["w"].exists() ? Keys{"w", "h"} : Keys{"width", "height"}, 2));
  RECKON_ASSIGN_OR_RETURN(Numbers numbers, MatrixByColumnsIn(root).Numbers(9));
  Eigen::Map<Matrix3>(numbers.data()).transposeInPlace();
  RECKON_ASSIGN_OR_RETURN(
      v1::Camera camera,
      CameraOfMatrix(size, YamlValue::OfNumbers(root.path(), 0, "the camera matrix", numbers)));
  sensors.Add(std::move(camera));
  return absl::OkStatus();
}

bool IsScanNet(const IniFile& file) { return file.Has("fx_color") || file.Has(kScanNetMatrix); }

absl::Status AddScanNet(const IniFile& file, Sensors& sensors) {
  const bool is_export = file.Has(kScanNetMatrix);
  RECKON_ASSIGN_OR_RETURN(const Numbers size,
                          file.Scalars(is_export ? "m_color" : "color", {"width", "height"}, 2));
  Numbers k;
  if (is_export) {
    RECKON_ASSIGN_OR_RETURN(const Numbers rows, file.Numbers(kScanNetMatrix, 16));
    k = {rows[0], rows[5], rows[2], rows[6]};
  } else {
    RECKON_ASSIGN_OR_RETURN(k,
                            file.Scalars("", {"fx_color", "fy_color", "mx_color", "my_color"}, 4));
  }
  sensors.Add(MakeCamera(size, k));
  return absl::OkStatus();
}

}  // namespace reckon::files
