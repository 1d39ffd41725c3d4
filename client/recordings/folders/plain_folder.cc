#include "absl/strings/str_cat.h"
#include "reckon/client/recordings/depth_files.h"
#include "reckon/client/recordings/flow_file.h"
#include "reckon/client/recordings/folders/file_names.h"
#include "reckon/client/recordings/folders/frame_files.h"
#include "reckon/client/recordings/folders/frame_times.h"
#include "reckon/client/recordings/folders/pairing.h"
#include "reckon/client/recordings/image_file.h"
#include "reckon/client/recordings/layouts.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/base/time.h"

namespace reckon::files {
namespace {

constexpr double kAssumedRateHz = 10;
constexpr size_t kFilesBesideVideo = 3;

fs::path TimesFileIn(const fs::path& folder) {
  return folder / (fs::exists(folder / "times.txt") ? "times.txt" : "timestamps.txt");
}

absl::StatusOr<std::vector<int64_t>> ReadTimesOfFrames(const fs::path& file, size_t frames,
                                                       Notices& notices) {
  RECKON_ASSIGN_OR_RETURN(std::vector<int64_t> timestamps_ns, ReadTimesFile(file, notices));
  if (timestamps_ns.size() == frames) return timestamps_ns;
  return FileError(file,
                   absl::StrCat("has ", timestamps_ns.size(), " times for ", frames, " frames"));
}

// From --fps, times.txt or the images' own times, or else evenly spaced. The truth is poses.txt, if
// there is one.
absl::Status SetTimes(const fs::path& folder, size_t frames, std::vector<int64_t> own_ns,
                      const RecordingOptions& options, Recording& recording) {
  const fs::path file = TimesFileIn(folder);
  if (options.rate_hz) {
    if (fs::exists(file) || !own_ns.empty())
      recording.notices.emplace_back("--fps takes the place of the recording's own times");
    recording.timestamps_ns = EvenTimes(frames, *options.rate_hz);
  } else if (fs::exists(file)) {
    RECKON_ASSIGN_OR_RETURN(recording.timestamps_ns,
                            ReadTimesOfFrames(file, frames, recording.notices));
  } else if (!own_ns.empty()) {
    recording.notices.push_back(absl::StrCat("the images' own times are used, and span ",
                                             SecondsBetween(own_ns.front(), own_ns.back()), " s"));
    recording.timestamps_ns = std::move(own_ns);
  } else {
    recording.notices.push_back(absl::StrCat("there is no times.txt or --fps, so ", kAssumedRateHz,
                                             " frames a second are assumed"));
    recording.timestamps_ns = EvenTimes(frames, kAssumedRateHz);
  }
  return ReadKittiTruth(folder, recording);
}

// Two folders of one camera each, the folder itself, or the one within it that has the pictures.
absl::StatusOr<std::vector<fs::path>> FindImageFolders(const fs::path& folder, Notices& notices) {
  const std::optional<fs::path> left = FindFolder(folder, {"left", "cam0"});
  const std::optional<fs::path> right = FindFolder(folder, {"right", "cam1"});
  if (left && right) return std::vector{*left, *right};
  const std::optional<fs::path> inner =
      FindFolder(folder, {"rgb", "color", "colour", "images", "left", "cam0"});
  const size_t own_files = FilesButText(folder).size();
  if (inner && FilesButText(*inner).size() > own_files) {
    notices.push_back("the images are those of " + inner->string());
    return std::vector{*inner};
  }
  if (own_files > 0) return std::vector{folder};
  return FileError(
      folder,
      "is not a KITTI, EuRoC or TUM recording, and holds neither images, one video nor the "
      "folders left and right");
}

// By the name of its folder, or else by its colour, which only cameras 2 and 3 have.
int KittiCameraOf(const fs::path& image) {
  const fs::path folder = fs::absolute(image).lexically_normal().parent_path();
  const fs::path name = (folder.filename() == "data" ? folder.parent_path() : folder).filename();
  for (int camera = 0; camera < 4; ++camera) {
    if (name == absl::StrCat("image_", camera) || name == absl::StrCat("image_0", camera))
      return camera;
  }
  return KindOfImage(image) == ImageKind::kColour ? 2 : 0;
}

absl::StatusOr<Recording> OpenImageFolder(const fs::path& folder, const RecordingOptions& options) {
  Recording recording;
  RECKON_ASSIGN_OR_RETURN(const std::vector<fs::path> folders,
                          FindImageFolders(folder, recording.notices));
  std::vector<ImageList> lists;
  std::vector<fs::path> depth = FilesOfDepthFolder(folder, recording.notices);
  for (const fs::path& source : folders) {
    RECKON_ASSIGN_OR_RETURN(const auto cameras, FindFrameFiles(source, recording.notices, &depth));
    for (const std::vector<fs::path>& files : cameras)
      lists.push_back({files, TimesInNames(files)});
    // Each camera's folder may have a list of its own.
    if (source != folder && !options.rate_hz && !fs::exists(TimesFileIn(folder)) &&
        fs::exists(TimesFileIn(source))) {
      RECKON_ASSIGN_OR_RETURN(
          lists.back().timestamps_ns,
          ReadTimesOfFrames(TimesFileIn(source), lists.back().files.size(), recording.notices));
    }
  }
  if (lists.size() > 2)
    return FileError(
        folder,
        "holds images of more than two cameras; for those, use EuRoC's layout and --cameras");
  recording.layout = folders.size() == 2 ? "left and right folders"
                     : lists.size() == 2 ? "folder of left and right images"
                                         : "folder of images";
  if (!options.calibration.empty()) recording.kitti_camera = KittiCameraOf(lists[0].files[0]);
  if (lists.size() == 2)
    RECKON_RETURN_IF_ERROR(PairImages(folder, lists[0], lists[1], recording.notices));
  RECKON_RETURN_IF_ERROR(
      SetTimes(folder, lists[0].files.size(), lists[0].timestamps_ns, options, recording));
  std::vector<std::vector<fs::path>> files;
  for (const int camera : options.cameras) {
    if (camera >= std::ssize(lists))
      return FileError(folder, absl::StrCat("has no camera ", camera, " for --cameras"));
    files.push_back(lists[camera].files);
  }
  for (size_t i = 0; options.cameras.empty() && i < lists.size(); ++i)
    files.push_back(lists[i].files);
  recording.SetImageFiles(std::move(files));
  if (!depth.empty()) {
    AttachDepthFiles({lists[0].files, TimesInNames(lists[0].files)}, {depth, TimesInNames(depth)},
                     std::nullopt, recording);
  }
  return recording;
}

absl::StatusOr<Recording> OpenFlowFolder(const fs::path& folder, const std::vector<fs::path>& all,
                                         const RecordingOptions& options) {
  Recording recording{"optical flow"};
  recording.holds_flow = true;
  std::vector<fs::path> files;
  std::vector<fs::path> others;
  for (const fs::path& file : all)
    (file.extension() == all[0].extension() ? files : others).push_back(file);
  if (!others.empty()) recording.notices.push_back("left out as not flow: " + NameFiles(others));
  RECKON_RETURN_IF_ERROR(SetTimes(folder, files.size() + 1, {}, options, recording));
  recording.sources = files;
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
  const std::vector<fs::path> files = FilesButText(folder);
  // A folder of frames may hold the video that they came from, and a logger's a preview.
  Notices ignored;
  if (const std::optional<fs::path> video = OnlyVideoIn(folder);
      video && files.size() <= kFilesBesideVideo &&
      FindImageFolders(folder, ignored).value_or(std::vector{folder}) == std::vector{folder})
    return OpenVideo(*video, options);
  const bool holds_flow =
      !files.empty() && (files[0].extension() == ".flo" || ReadFlow(files[0]).ok());
  return holds_flow ? OpenFlowFolder(folder, files, options) : OpenImageFolder(folder, options);
}

}  // namespace reckon::files
