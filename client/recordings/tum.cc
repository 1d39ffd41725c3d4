#include "reckon/client/recordings/depth_files.h"
#include "reckon/client/recordings/layouts.h"
#include "reckon/client/text/text_table.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

constexpr double kTumUnitsPerMetre = 5000;

absl::StatusOr<ImageList> ReadTumList(const fs::path& file) {
  RECKON_ASSIGN_OR_RETURN(const TextTable table, ReadTable(file));
  ImageList list;
  for (const TextRow& row : table.rows) {
    RECKON_RETURN_IF_ERROR(row.CheckSize(2, 99, "seconds, file name"));
    RECKON_ASSIGN_OR_RETURN(list.timestamps_ns.emplace_back(), row.SecondsAsNanoseconds(0));
    list.files.push_back(file.parent_path() / row.Rest(1));
  }
  return list;
}

}  // namespace

absl::StatusOr<Recording> OpenTum(const fs::path& folder, const RecordingOptions& /*options*/) {
  Recording recording{"TUM RGB-D"};
  RECKON_ASSIGN_OR_RETURN(const ImageList images, ReadTumList(folder / "rgb.txt"));
  recording.timestamps_ns = images.timestamps_ns;
  recording.SetImageFiles({images.files});
  if (fs::exists(folder / "depth.txt")) {
    // The images are still of use to the other pipelines.
    const absl::StatusOr<ImageList> depth = ReadTumList(folder / "depth.txt");
    if (depth.ok()) AttachDepthFiles(images, *depth, kTumUnitsPerMetre, recording);
    if (!depth.ok())
      recording.notices.push_back("the depth is left out: " +
                                  std::string(depth.status().message()));
  }
  const fs::path& truth_path = recording.truth_paths.emplace_back(folder / "groundtruth.txt");
  if (fs::exists(truth_path)) {
    RECKON_ASSIGN_OR_RETURN(TrajectoryFile truth, ReadTrajectory(truth_path, &recording.notices));
    recording.truth = std::move(truth.poses);
  }
  return recording;
}

}  // namespace reckon::files
