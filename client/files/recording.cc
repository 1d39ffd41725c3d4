#include "reckon/client/files/recording.h"

#include "reckon/client/files/image_file.h"
#include "reckon/client/files/layouts.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

absl::StatusOr<Recording> OpenByLayout(const fs::path& path) {
  if (!fs::exists(path)) return FileError(path, "does not exist");
  if (fs::exists(path / "mav0")) return OpenEuroc(path / "mav0");
  if (fs::exists(path / "cam0/data.csv")) return OpenEuroc(path);
  if (fs::exists(path / "image_0") || fs::exists(path / "image_2")) return OpenKittiOdometry(path);
  return FileError(path, "is not a KITTI odometry or EuRoC folder");
}

// Takes the sizes that the calibration lacks from the first readable frame.
absl::Status FillImageSizes(Recording& recording) {
  absl::StatusOr<v1::Frame> frame;
  for (size_t index = 0; index < recording.timestamps_ns.size() && !frame.ok(); ++index) {
    frame = recording.read_frame({index, recording.cameras, true});
  }
  if (!frame.ok()) return frame.status();
  for (int i = 0; i < std::min(frame->images_size(), recording.rig.cameras_size()); ++i) {
    v1::Camera& camera = *recording.rig.mutable_cameras(i);
    if (camera.width() > 0) continue;
    camera.set_width(frame->images(i).raw().width());
    camera.set_height(frame->images(i).raw().height());
  }
  return absl::OkStatus();
}

}  // namespace

void Recording::SetImageFiles(std::vector<std::vector<fs::path>> files) {
  cameras = static_cast<int>(files.size());
  read_frame = [files =
                    std::move(files)](const FrameRequest& request) -> absl::StatusOr<v1::Frame> {
    v1::Frame frame;
    for (int camera = 0; camera < request.cameras; ++camera) {
      RECKON_ASSIGN_OR_RETURN(*frame.add_images(),
                              ReadImage(files[camera][request.index], request.decode));
    }
    return frame;
  };
}

absl::StatusOr<Recording> OpenRecording(const fs::path& path) {
  RECKON_ASSIGN_OR_RETURN(Recording recording, OpenByLayout(path));
  RECKON_RETURN_IF_ERROR(FillImageSizes(recording));
  return recording;
}

}  // namespace reckon::files
