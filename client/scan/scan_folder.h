#pragma once

#include "reckon/client/recordings/recording.h"
#include "reckon/core/scan/scan.h"

namespace reckon::scan {

// Before any work: makes the folder, and refuses one that holds anything but an earlier scan.
absl::Status PrepareFolder(const files::fs::path& folder);

struct FolderContent {
  size_t cloud_points = 0;
  bool is_dense = false;
  bool has_colour = false;
};

// Writes all but the report, in place of an earlier scan. The model is of the full-size images, and
// `request` says how to read the recording's frames.
absl::StatusOr<FolderContent> WriteFolder(const files::fs::path& folder,
                                          const files::Recording& recording,
                                          files::FrameRequest request, const Model& model,
                                          const files::Trajectory& poses,
                                          const OnProgress& progress);

inline constexpr const char* kReportName = "report.html";

}  // namespace reckon::scan
