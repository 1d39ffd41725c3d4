#include "reckon/client/recordings/recording.h"

#include <set>

#include "absl/strings/str_cat.h"
#include "reckon/client/recordings/bags/bag.h"
#include "reckon/client/recordings/bags/bag_files.h"
#include "reckon/client/recordings/depth_files.h"
#include "reckon/client/recordings/find_rig.h"
#include "reckon/client/recordings/image_file.h"
#include "reckon/client/recordings/imu/attach_imu.h"
#include "reckon/client/recordings/layouts.h"
#include "reckon/client/recordings/unused_files.h"
#include "reckon/client/recordings/wheel_file.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/geometry/rig.h"

namespace reckon::files {
namespace {

// Null unless it is a layout that always has times of its own.
auto FindTimedLayout(const fs::path& path)
    -> absl::StatusOr<Recording> (*)(const fs::path&, const RecordingOptions&) {
  const auto has = [&path](const char* name) { return fs::exists(path / name); };
  if (has("mav0") || has("cam0/data.csv") || has("cam0/data")) return OpenEuroc;
  if (has("image_0") || has("image_2")) return OpenKittiOdometry;
  if (has("rgb.txt")) return OpenTum;
  if (has("image_00") || has("image_02")) return OpenKittiRaw;
  return fs::is_regular_file(path) && !IsBinary(path) ? OpenFeatureFile : nullptr;
}

absl::Status ReadByLayout(const fs::path& path, const RecordingOptions& options,
                          Recording& recording) {
  if (!fs::exists(path)) return FileError(path, "does not exist");
  const bool is_bag = bags::IsBag(path);
  const auto open_timed = is_bag ? nullptr : FindTimedLayout(path);
  if (is_bag) {
    RECKON_RETURN_IF_ERROR(bags::ReadBag(path, options, recording));
  } else if (open_timed) {
    RECKON_ASSIGN_OR_RETURN(recording, open_timed(path, options));
  } else {
    const auto open = fs::is_regular_file(path) ? OpenVideo : OpenPlainFolder;
    RECKON_ASSIGN_OR_RETURN(recording, open(path, options));
  }
  if (!is_bag && recording.folder.empty() && fs::is_directory(path)) recording.folder = path;
  if (options.video_stream && !recording.is_video)
    recording.notices.emplace_back("--video-stream is not used, since this is no video");
  if (options.rate_hz && (is_bag || open_timed))
    recording.notices.emplace_back("--fps is not used, since this layout has its own times");
  if (!is_bag && options.topics != TopicChoice())
    recording.notices.emplace_back("the topics given are not used, since this is no bag");
  return absl::OkStatus();
}

}  // namespace

void Recording::NoteAbsentImages(int camera, int64_t count) {
  if (count == 0) return;
  notices.push_back(absl::StrCat("camera ", camera + 1, " has no image for ", count,
                                 count == 1 ? " frame, which is" : " frames, which are",
                                 " tracked without it"));
}

void Recording::SetImageFiles(std::vector<std::vector<fs::path>> files) {
  cameras = static_cast<int>(files.size());
  for (int camera = 0; camera < cameras; ++camera) {
    const std::vector<fs::path>& list = files[camera];
    sources.insert(sources.end(), list.begin(), list.end());
    NoteAbsentImages(camera, std::ranges::count(list, fs::path()));
  }
  read_frame = [files =
                    std::move(files)](const FrameRequest& request) -> absl::StatusOr<v1::Frame> {
    v1::Frame frame;
    for (int camera = 0; camera < request.cameras; ++camera) {
      const fs::path& file = files[camera][request.index];
      v1::Image& image = *frame.add_images();
      if (file.empty()) continue;
      RECKON_ASSIGN_OR_RETURN(image, ReadImage(file, request.reading()));
    }
    return frame;
  };
}

absl::StatusOr<Recording> OpenRecording(const fs::path& path, const RecordingOptions& options) {
  Recording recording;
  const absl::Status status = ReadRecording(path, options, recording);
  if (status.ok()) return recording;
  // That a bag is damaged may be the very cause.
  std::string message(status.message());
  if (recording.is_bag) {
    for (const std::string& notice : recording.notices) message += "\nnotice: " + notice;
  }
  return absl::Status(status.code(), message);
}

absl::Status ReadRecording(const fs::path& path, const RecordingOptions& options,
                           Recording& recording) {
  const TextFileLog texts;
  if (std::set(options.cameras.begin(), options.cameras.end()).size() < options.cameras.size())
    return absl::InvalidArgumentError("--cameras names a camera twice");
  if (options.cameras.size() > Rig::kMaxCameras)
    return absl::InvalidArgumentError("--cameras takes at most eight");
  if (!options.cameras.empty() && options.side_by_side)
    return absl::InvalidArgumentError("--cameras does not go with --side-by-side");
  RECKON_RETURN_IF_ERROR(ReadByLayout(path, options, recording));
  recording.sources.insert(recording.sources.end(), texts.paths().begin(), texts.paths().end());
  return CompleteRecording(path, options, recording);
}

absl::Status CompleteRecording(const fs::path& path, const RecordingOptions& options,
                               Recording& recording) {
  const TextFileLog texts;
  if (!options.cameras.empty() && recording.cameras != std::ssize(options.cameras)) {
    return FileError(path, absl::StrCat("has ", recording.cameras,
                                        recording.cameras == 1 ? " camera" : " cameras",
                                        ", which is not what --cameras names"));
  }
  RECKON_RETURN_IF_ERROR(AttachImu(options, recording));
  RECKON_RETURN_IF_ERROR(AttachWheels(options, recording));
  if (options.side_by_side) RECKON_RETURN_IF_ERROR(SplitSideBySide(path, recording));
  RECKON_RETURN_IF_ERROR(FindRig(path, options, recording));
  for (const std::vector<fs::path>& list :
       {std::vector{path}, texts.paths(), recording.own_calibration})
    recording.sources.insert(recording.sources.end(), list.begin(), list.end());
  if (options.depth_scale) SetDepthScale(*options.depth_scale, recording);
  if (options.depth_scale && !recording.holds_depth)
    recording.notices.emplace_back("--depth-scale is not used, since there is no depth");
  NoteAssumedDepthUnit(recording);
  // The folder that a video happens to be in is no part of it.
  if (!recording.folder.empty() && (fs::is_directory(path) || IsStrayScanner(recording.folder)))
    NoteUnusedFiles(recording);
  if (recording.cameras <= recording.rig.cameras_size()) return absl::OkStatus();
  if (recording.cameras > 2 || !options.cameras.empty()) {
    return FileError(path, absl::StrCat("has a calibration for ", recording.rig.cameras_size(),
                                        " of its ", recording.cameras,
                                        " cameras; give one for all, such as Kalibr's chain"));
  }
  recording.notices.emplace_back(
      "there is no calibration or --baseline for a second camera, so its frames are not used");
  return absl::OkStatus();
}

}  // namespace reckon::files
