#include "reckon/client/calibration/kitti.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "reckon/client/calibration/formats.h"
#include "reckon/client/calibration/lens.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

// The odometry benchmark writes "P0:", and raw drives "P_rect_00:".
const TextRow* FindKittiLine(const TextTable& table, const char* letter, int camera) {
  const auto row = std::ranges::find_if(table.headers, [&](const TextRow& candidate) {
    return absl::StrReplaceAll(candidate.field(0), {{"_rect_0", ""}, {":", ""}}) ==
           absl::StrCat(letter, camera);
  });
  return row == table.headers.end() ? nullptr : &*row;
}

absl::StatusOr<Projection> KittiProjection(const fs::path& path, const TextTable& table,
                                           int camera) {
  const TextRow* row = FindKittiLine(table, "P", camera);
  if (row == nullptr) return FileError(path, absl::StrCat("has no line 'P", camera, ":'"));
  RECKON_RETURN_IF_ERROR(
      row->CheckSize(13, 13, "a name and the 12 numbers of a projection matrix"));
  RECKON_ASSIGN_OR_RETURN(const Numbers numbers, row->Numbers(1, 12));
  Numbers size(2);
  if (const TextRow* size_row = FindKittiLine(table, "S", camera)) {
    RECKON_ASSIGN_OR_RETURN(size, size_row->Numbers(1, 2));
  }
  return ReadProjection(size, YamlValue::OfNumbers(path, row->line(), row->field(0), numbers));
}

absl::Status AddKittiCameras(const fs::path& path, const TextTable& table,
                             const std::vector<int>& cameras, Sensors& sensors) {
  for (const int camera : cameras) {
    RECKON_ASSIGN_OR_RETURN(const Projection projection, KittiProjection(path, table, camera));
    // The cameras are rectified to share their rows, whatever millimetres remain in y and z.
    sensors.Add(projection.camera, ToTheRight(projection.position.x()));
  }
  return absl::OkStatus();
}

}  // namespace

bool IsKitti(const TextTable& table) {
  for (int camera = 0; camera < 4; ++camera) {
    // OpenCV's files have a P1 and a P2 too, but no number follows those.
    const TextRow* row = FindKittiLine(table, "P", camera);
    if (row != nullptr && (camera == 0 || row->IsNumber(1))) return true;
  }
  return false;
}

absl::Status AddKitti(const fs::path& path, const TextTable& table, Sensors& sensors) {
  if (const std::vector<int> cameras = std::exchange(sensors.images.cameras, {}); !cameras.empty())
    return AddKittiCameras(path, table, cameras, sensors);
  int first = sensors.images.kitti_camera;
  // A file of one pair is meant for whichever images it is given with.
  if (FindKittiLine(table, "P", first) == nullptr &&
      FindKittiLine(table, "P", first ^ 2) != nullptr)
    first ^= 2;
  const bool has_pair = first % 2 == 0 && FindKittiLine(table, "P", first + 1) != nullptr;
  RECKON_RETURN_IF_ERROR(AddKittiCameras(
      path, table, has_pair ? std::vector{first, first + 1} : std::vector{first}, sensors));
  if (first > 0)
    sensors.notices.push_back(absl::StrCat("the images are taken for KITTI's camera ", first));
  return absl::OkStatus();
}

absl::StatusOr<double> ReadKittiOffset(const fs::path& path, int camera) {
  RECKON_ASSIGN_OR_RETURN(const std::string text, ReadText(path));
  RECKON_ASSIGN_OR_RETURN(const Projection projection,
                          KittiProjection(path, ParseTable(path, text), camera));
  return projection.position.x();
}

}  // namespace reckon::files
