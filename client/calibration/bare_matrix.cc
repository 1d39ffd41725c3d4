#include <algorithm>

#include "absl/strings/str_replace.h"
#include "reckon/client/calibration/formats.h"
#include "reckon/client/calibration/lens.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {

std::optional<YamlValue> BareMatrix(const fs::path& path, const std::string& text) {
  // NumPy and JSON put brackets around the rows.
  const TextTable table = ParseTable(path, absl::StrReplaceAll(text, {{"[", " "}, {"]", " "}}));
  const auto is_title = [](const TextRow& row) {
    return row.Rest(0).find(':') >= row.Rest(0).size() - 1;
  };
  if (table.rows.empty() || table.headers.size() > 1 ||
      !std::ranges::all_of(table.headers, is_title))
    return std::nullopt;
  Numbers numbers;
  for (const TextRow& row : table.rows) {
    const absl::StatusOr<Numbers> more = row.Numbers(0, row.size());
    if (!more.ok()) return std::nullopt;
    numbers.insert(numbers.end(), more->begin(), more->end());
  }
  // ScanNet pads it to 4x4.
  if (numbers.size() == 16) {
    const Eigen::Matrix4d padded(numbers.data());
    if (padded.row(3) == Eigen::RowVector4d::UnitW() && padded.col(3) == Eigen::Vector4d::UnitW()) {
      const Matrix3 inner = padded.topLeftCorner<3, 3>();
      numbers.assign(inner.data(), inner.data() + inner.size());
    }
  }
  return YamlValue::OfNumbers(path, table.rows[0].line(), "the matrix", numbers);
}

absl::Status AddBareMatrix(const YamlValue& matrix, Sensors& sensors) {
  RECKON_ASSIGN_OR_RETURN(v1::Camera camera, CameraOfMatrix(Numbers(2), matrix));
  sensors.Add(std::move(camera));
  return absl::OkStatus();
}

}  // namespace reckon::files
