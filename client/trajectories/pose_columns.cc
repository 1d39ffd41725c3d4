#include "reckon/client/trajectories/pose_columns.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "reckon/client/text/transform_rows.h"

namespace reckon::files {
namespace {

constexpr size_t kMostWordsBeforeNames = 20;

using Header = std::vector<ColumnName>;
using Prefixes = std::initializer_list<const char*>;

// The column such as "qx", "q_RS_x" or "pose.orientation.x" for the axis x and those prefixes.
std::optional<size_t> FindAxis(const Header& header, Prefixes prefixes, char axis) {
  for (size_t i = 0; i < header.size(); ++i) {
    ColumnName name = header[i];
    if (name.words.empty()) continue;
    if (name.words.back().back() == axis) {
      name.words.back().pop_back();
    } else if (name.words.front() != std::string(1, axis)) {
      continue;
    }
    // An empty word is left of an axis that stood alone, and counts only if it was the whole name.
    if (name.words.size() > 1) std::erase(name.words, "");
    if (name.Has(prefixes)) return i;
  }
  return std::nullopt;
}

template <size_t kCount>
std::optional<std::array<size_t, kCount>> FindAxes(const Header& header, Prefixes prefixes,
                                                   const char* axes) {
  std::array<size_t, kCount> columns{};
  for (size_t k = 0; k < kCount; ++k) {
    const std::optional<size_t> column = FindAxis(header, prefixes, axes[k]);
    if (!column) return std::nullopt;
    columns[k] = *column;
  }
  return columns;
}

// Empty if it names no quaternion.
std::optional<PoseColumns> ColumnsNamedBy(const Header& header) {
  std::optional<std::array<size_t, 4>> quaternion = FindAxes<4>(
      header, {"q", "quat", "quaternion", "rot", "rotation", "ori", "orientation"}, "xyzw");
  if (!quaternion) quaternion = FindAxes<4>(header, {"r", "o"}, "xyzw");
  if (!quaternion) quaternion = FindAxes<4>(header, {"q"}, "1230");
  if (!quaternion) return std::nullopt;
  PoseColumns columns;
  columns.are_named = true;
  columns.quaternion = *quaternion;
  columns.has_euroc_names = header[columns.quaternion[3]].Has({"rs"});
  const size_t first_rotation = std::ranges::min(columns.quaternion);
  const auto position =
      FindAxes<3>(header, {"", "t", "p", "pos", "position", "trans", "translation"}, "xyz");
  // Under other names it is the three columns before the quaternion.
  if (!position && first_rotation < 3) return std::nullopt;
  columns.position =
      position.value_or(std::array{first_rotation - 3, first_rotation - 2, first_rotation - 1});
  columns.time = FindTimeColumn(header);
  if (!columns.time && first_rotation > 0 && std::ranges::min(columns.position) > 0)
    columns.time = 0;
  if (columns.time) columns.time_name = header[*columns.time];
  return columns;
}

bool HoldsMatrix(const TextRow& row, size_t first) {
  const absl::StatusOr<std::vector<double>> numbers = row.Numbers(first, 12);
  return numbers.ok() && TransformFromRows(*numbers);
}

bool HoldsQuaternion(const TextRow& row, const std::array<size_t, 4>& columns) {
  Eigen::Vector4d quaternion;
  for (int k = 0; k < 4; ++k)
    quaternion[k] = static_cast<double>(row.Number(columns[k]).value_or(2));
  return std::abs(quaternion.norm() - 1) < kQuaternionTolerance;
}

PoseColumns ColumnsByShape(const TextRow& row) {
  PoseColumns columns;
  if (HoldsMatrix(row, 0) || (row.size() == 12 && !HoldsQuaternion(row, kWLast))) {
    columns.matrix = 0;
    return columns;
  }
  columns.time = 0;
  if (HoldsMatrix(row, 1)) {
    columns.matrix = 1;
    return columns;
  }
  // Whole nanoseconds are the mark of EuRoC's format and VINS's, which have w first.
  const bool w_is_first = row.Integer(0).ok() && !row.SecondsAsNanoseconds(0).ok();
  if (w_is_first) columns.quaternion = kWFirst;
  columns.order_is_assumed = w_is_first || row.size() > 8;
  return columns;
}

}  // namespace

absl::StatusOr<PoseColumns> FindPoseColumns(const TextTable& table) {
  const TextRow& first = table.rows[0];
  for (Header& header : CandidateHeaders(table)) {
    // A comment may say some words before the names, or only mention them.
    for (; !header.empty(); header.erase(header.begin())) {
      const std::optional<PoseColumns> columns = ColumnsNamedBy(header);
      if (!columns) break;
      if (std::ranges::max(columns->position) < first.size() &&
          HoldsQuaternion(first, columns->quaternion) &&
          HoldsQuaternion(table.rows[table.rows.size() / 2], columns->quaternion))
        return *columns;
      if (header.size() <= first.size() || header.size() > first.size() + kMostWordsBeforeNames)
        break;
    }
  }
  if (first.size() < 8) {
    return first.Error(absl::StrCat("has ", first.size(),
                                    " fields, but should be: time x y z qx qy qz qw, or the 12 "
                                    "numbers of a 3x4 matrix"));
  }
  return ColumnsByShape(first);
}

}  // namespace reckon::files
