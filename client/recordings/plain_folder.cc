#include <cmath>

#include "absl/strings/str_cat.h"
#include "reckon/client/recordings/flow_file.h"
#include "reckon/client/recordings/image_file.h"
#include "reckon/client/recordings/layouts.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

constexpr double kAssumedRateHz = 10;

// All but the text files that may lie among the frames.
std::vector<fs::path> FrameFiles(const fs::path& folder) {
  std::vector<fs::path> files = FilesInNaturalOrder(folder);
  std::erase_if(files, [](const fs::path& file) {
    return std::ranges::count(
               std::array{".txt", ".yaml", ".yml", ".json", ".xml", ".csv", ".md", ".html", ".ini"},
               file.extension()) > 0;
  });
  return files;
}

// From times.txt, or else evenly spaced. The truth is poses.txt, if there is one.
absl::Status SetTimes(const fs::path& folder, size_t frames, const RecordingOptions& options,
                      Recording& recording) {
  if (!options.rate_hz && fs::exists(folder / "times.txt")) {
    RECKON_ASSIGN_OR_RETURN(recording.timestamps_ns, ReadKittiTimes(folder / "times.txt"));
    if (recording.timestamps_ns.size() != frames) {
      return FileError(folder / "times.txt", absl::StrCat("has ", recording.timestamps_ns.size(),
                                                          " times for ", frames, " frames"));
    }
  } else {
    if (!options.rate_hz)
      recording.notices.push_back(absl::StrCat("there is no times.txt or --fps, so ",
                                               kAssumedRateHz, " frames a second are assumed"));
    for (size_t i = 0; i < frames; ++i)
      recording.timestamps_ns.push_back(
          std::llround(1e9 * static_cast<double>(i) / options.rate_hz.value_or(kAssumedRateHz)));
  }
  return ReadKittiTruth(folder, recording);
}

absl::StatusOr<Recording> OpenImageFolder(const fs::path& folder,
                                          const std::vector<fs::path>& own_files,
                                          const RecordingOptions& options) {
  const bool is_stereo = fs::is_directory(folder / "left") && fs::is_directory(folder / "right");
  std::vector<std::vector<fs::path>> files = {is_stereo ? FrameFiles(folder / "left") : own_files};
  if (files[0].empty()) {
    return FileError(folder,
                     "is not a KITTI, EuRoC or TUM recording, and holds neither images nor the "
                     "folders left and right");
  }
  if (is_stereo && files.emplace_back(FrameFiles(folder / "right")).size() != files[0].size()) {
    // Paired by name where the names agree, so that a missing image shifts no other.
    const fs::path right = folder / "right";
    if (std::ranges::none_of(
            files[0], [&](const fs::path& left) { return fs::exists(right / left.filename()); })) {
      return FileError(folder, absl::StrCat("has ", files[0].size(), " left images and ",
                                            files[1].size(), " right ones"));
    }
    if (files[1].size() > files[0].size()) files[0] = files[1];
    files[1] = files[0];
    for (fs::path& file : files[0]) file = folder / "left" / file.filename();
    for (fs::path& file : files[1]) file = right / file.filename();
  }
  Recording recording{is_stereo ? "left and right folders" : "folder of images"};
  RECKON_RETURN_IF_ERROR(SetTimes(folder, files[0].size(), options, recording));
  recording.SetImageFiles(std::move(files));
  return recording;
}

absl::StatusOr<Recording> OpenFlowFolder(const fs::path& folder, const std::vector<fs::path>& files,
                                         const RecordingOptions& options) {
  Recording recording{"optical flow"};
  recording.holds_flow = true;
  RECKON_RETURN_IF_ERROR(SetTimes(folder, files.size() + 1, options, recording));
  recording.read_frame = [files](const FrameRequest& request) -> absl::StatusOr<v1::Frame> {
    v1::Frame frame;
    if (request.index == 0) return frame;
    RECKON_ASSIGN_OR_RETURN(*frame.mutable_flow(), ReadFlow(files[request.index - 1]));
    return frame;
  };
  return recording;
}

}  // namespace

absl::StatusOr<Recording> OpenPlainFolder(const fs::path& folder, const RecordingOptions& options) {
  const std::vector<fs::path> files = FrameFiles(folder);
  const bool holds_flow =
      !files.empty() && (files[0].extension() == ".flo" || ReadFlow(files[0]).ok());
  return holds_flow ? OpenFlowFolder(folder, files, options)
                    : OpenImageFolder(folder, files, options);
}

}  // namespace reckon::files
