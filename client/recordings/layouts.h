#pragma once

#include "reckon/client/recordings/recording.h"

// The readers of each layout and of its files; docs/input-files.md describes them.
namespace reckon::files {

absl::StatusOr<Recording> OpenKittiOdometry(const fs::path& folder,
                                            const RecordingOptions& options);
absl::StatusOr<Recording> OpenKittiRaw(const fs::path& folder, const RecordingOptions& options);
absl::StatusOr<std::vector<int64_t>> ReadKittiTimes(const fs::path& path);
// Sets the truth of a recording that has its times, if the folder has one.
absl::Status ReadKittiTruth(const fs::path& folder, Recording& recording);

// `path` is mav0, or holds it.
absl::StatusOr<Recording> OpenEuroc(const fs::path& path, const RecordingOptions& options);

absl::StatusOr<Recording> OpenTum(const fs::path& folder, const RecordingOptions& options);
absl::StatusOr<Recording> OpenFeatureFile(const fs::path& path, const RecordingOptions& options);

bool IsBinary(const fs::path& file);
// With the times, the depth and the IMU that lie beside it, if it is its folder's only video.
absl::StatusOr<Recording> OpenVideo(const fs::path& path, const RecordingOptions& options);
// The video that a folder is about. Empty if it has none or several.
std::optional<fs::path> OnlyVideoIn(const fs::path& folder);
bool IsStrayScanner(const fs::path& folder);

// Images of one camera or two, in the folder or in folders within it, or flow.
absl::StatusOr<Recording> OpenPlainFolder(const fs::path& folder, const RecordingOptions& options);

// Makes two cameras of the halves of a recording's images. `path` is for errors.
absl::Status SplitSideBySide(const fs::path& path, Recording& recording);

}  // namespace reckon::files
