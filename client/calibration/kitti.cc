#include "reckon/client/calibration/kitti.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "reckon/client/text/text_table.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {

absl::StatusOr<v1::Rig> ReadKittiCalibration(const fs::path& path, int first) {
  RECKON_ASSIGN_OR_RETURN(const std::string text, ReadText(path));
  const TextTable table = ParseTable(path, text);
  v1::Rig rig;
  std::vector<double> offsets;
  for (int index = first; index < first + 2; ++index) {
    // The odometry benchmark writes "P0:", and raw drives "P_rect_00:".
    const auto row = std::ranges::find_if(table.headers, [index](const TextRow& candidate) {
      return absl::StrReplaceAll(candidate.field(0), {{"_rect_0", ""}, {":", ""}}) ==
             absl::StrCat("P", index);
    });
    if (row == table.headers.end()) break;
    RECKON_RETURN_IF_ERROR(
        row->CheckSize(13, 13, "a name and the 12 numbers of a projection matrix"));
    RECKON_ASSIGN_OR_RETURN(const std::vector<double> projection, row->Numbers(1, 12));
    if (!(projection[0] > 0)) return row->Error("the focal length must be positive");
    v1::Camera& camera = *rig.add_cameras();
    camera.set_fx(projection[0]);
    camera.set_cx(projection[2]);
    camera.set_fy(projection[5]);
    camera.set_cy(projection[6]);
    offsets.push_back((projection[3] - projection[2] * projection[11]) / projection[0]);
  }
  if (offsets.empty()) return FileError(path, absl::StrCat("has no line 'P", first, ":'"));
  if (offsets.size() == 2)
    rig.mutable_cam2_from_cam1()->mutable_translation()->set_x(offsets[1] - offsets[0]);
  return rig;
}

}  // namespace reckon::files
