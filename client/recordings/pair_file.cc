#include "reckon/client/recordings/pair_file.h"

#include "absl/strings/match.h"
#include "reckon/client/text/text_table.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

absl::StatusOr<v1::Camera> ReadCameraLine(const fs::path& path, const TextTable& table,
                                          const std::string& name) {
  for (const TextRow& row : table.comments) {
    if (row.size() == 0 || !absl::EqualsIgnoreCase(row.field(0), name)) continue;
    RECKON_RETURN_IF_ERROR(row.CheckSize(5, 5, name + " fx fy cx cy"));
    RECKON_ASSIGN_OR_RETURN(const std::vector<double> k, row.Numbers(1, 4));
    v1::Camera camera;
    camera.set_fx(k[0]);
    camera.set_fy(k[1]);
    camera.set_cx(k[2]);
    camera.set_cy(k[3]);
    return camera;
  }
  return FileError(path, "has no line '# " + name + " fx fy cx cy'");
}

}  // namespace

absl::StatusOr<v1::RelativePoseProblem> ReadPairFile(const fs::path& path) {
  RECKON_ASSIGN_OR_RETURN(const TextTable table, ReadTable(path));
  v1::RelativePoseProblem problem;
  RECKON_ASSIGN_OR_RETURN(*problem.mutable_view1()->mutable_camera(),
                          ReadCameraLine(path, table, "K1"));
  RECKON_ASSIGN_OR_RETURN(*problem.mutable_view2()->mutable_camera(),
                          ReadCameraLine(path, table, "K2"));
  const size_t columns = table.rows[0].size() == 5 ? 5 : 4;
  for (const TextRow& row : table.rows) {
    RECKON_RETURN_IF_ERROR(
        row.CheckSize(columns, columns, columns == 5 ? "x1 y1 x2 y2 score" : "x1 y1 x2 y2"));
    RECKON_ASSIGN_OR_RETURN(const std::vector<double> numbers, row.Numbers(0, columns));
    problem.mutable_view1()->mutable_pixels()->Add(numbers.begin(), numbers.begin() + 2);
    problem.mutable_view2()->mutable_pixels()->Add(numbers.begin() + 2, numbers.begin() + 4);
    if (columns == 5) problem.add_scores(static_cast<float>(numbers[4]));
  }
  return problem;
}

absl::StatusOr<v1::AbsolutePoseProblem> ReadPointFile(const fs::path& path) {
  RECKON_ASSIGN_OR_RETURN(const TextTable table, ReadTable(path));
  v1::AbsolutePoseProblem problem;
  v1::PointMatches& matches = *problem.add_cameras();
  RECKON_ASSIGN_OR_RETURN(*matches.mutable_camera(), ReadCameraLine(path, table, "K"));
  for (const TextRow& row : table.rows) {
    RECKON_RETURN_IF_ERROR(row.CheckSize(5, 5, "x y X Y Z"));
    RECKON_ASSIGN_OR_RETURN(const std::vector<double> numbers, row.Numbers(0, 5));
    matches.mutable_pixels()->Add(numbers.begin(), numbers.begin() + 2);
    matches.mutable_points()->Add(numbers.begin() + 2, numbers.end());
  }
  return problem;
}

}  // namespace reckon::files
