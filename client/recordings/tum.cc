#include "reckon/client/recordings/layouts.h"
#include "reckon/client/text/text_table.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {

absl::StatusOr<Recording> OpenTum(const fs::path& folder) {
  Recording recording{"TUM RGB-D"};
  RECKON_ASSIGN_OR_RETURN(const TextTable table, ReadTable(folder / "rgb.txt"));
  std::vector<fs::path> files;
  for (const TextRow& row : table.rows) {
    RECKON_RETURN_IF_ERROR(row.CheckSize(2, 99, "seconds, file name"));
    RECKON_ASSIGN_OR_RETURN(recording.timestamps_ns.emplace_back(), row.SecondsAsNanoseconds(0));
    files.push_back(folder / row.Rest(1));
  }
  recording.SetImageFiles({std::move(files)});
  if (fs::exists(folder / "depth.txt"))
    recording.notices.emplace_back("left out as depth: depth.txt");
  if (fs::exists(folder / "groundtruth.txt")) {
    RECKON_ASSIGN_OR_RETURN(TrajectoryFile truth,
                            ReadTrajectory(folder / "groundtruth.txt", &recording.notices));
    recording.truth = std::move(truth.poses);
  }
  return recording;
}

}  // namespace reckon::files
