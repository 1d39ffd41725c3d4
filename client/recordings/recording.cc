#include "reckon/client/recordings/recording.h"

#include "reckon/client/calibration/calibration.h"
#include "reckon/client/recordings/image_file.h"
#include "reckon/client/recordings/layouts.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

absl::StatusOr<Recording> OpenByLayout(const fs::path& path, const RecordingOptions& options) {
  if (!fs::exists(path)) return FileError(path, "does not exist");
  if (fs::exists(path / "mav0")) return OpenEuroc(path / "mav0");
  if (fs::exists(path / "cam0/data.csv")) return OpenEuroc(path);
  if (fs::exists(path / "image_0") || fs::exists(path / "image_2")) return OpenKittiOdometry(path);
  if (fs::exists(path / "rgb.txt")) return OpenTum(path);
  if (fs::exists(path / "image_00") || fs::exists(path / "image_02")) return OpenKittiRaw(path);
  if (fs::is_regular_file(path))
    return IsBinary(path) ? OpenVideo(path, options) : OpenFeatureFile(path);
  return OpenPlainFolder(path, options);
}

absl::StatusOr<v1::Rig> FindCalibration(const fs::path& path, const Recording& recording,
                                        const RecordingOptions& options) {
  if (options.intrinsics.size() == 4) {
    v1::Rig rig;
    v1::Camera& camera = *rig.add_cameras();
    camera.set_fx(options.intrinsics[0]);
    camera.set_fy(options.intrinsics[1]);
    camera.set_cx(options.intrinsics[2]);
    camera.set_cy(options.intrinsics[3]);
    if (options.baseline_m) {
      *rig.add_cameras() = camera;
      rig.mutable_cam2_from_cam1()->mutable_translation()->set_x(-*options.baseline_m);
    }
    return rig;
  }
  if (!options.calibration.empty())
    return ReadCalibration({options.calibration.begin(), options.calibration.end()});
  if (recording.read_calibration) return recording.read_calibration();
  const fs::path beside = (fs::is_directory(path) ? path : path.parent_path()) / "camera.yaml";
  if (fs::exists(beside)) return ReadCalibration({beside});
  return FileError(path, "has no calibration: give --calibration FILE or --intrinsics fx,fy,cx,cy");
}

// To the first readable frame.
absl::Status FitCalibration(Recording& recording) {
  absl::StatusOr<v1::Frame> frame;
  for (size_t index = 0; index < recording.timestamps_ns.size() && !frame.ok(); ++index) {
    frame = recording.read_frame({index, recording.cameras, true});
  }
  if (!frame.ok()) return frame.status();
  for (int i = 0; i < recording.rig.cameras_size(); ++i) {
    v1::Camera& camera = *recording.rig.mutable_cameras(i);
    if (i < frame->images_size()) {
      RECKON_ASSIGN_OR_RETURN(
          const std::string notice,
          FitToImage(frame->images(i).raw().width(), frame->images(i).raw().height(), camera));
      if (!notice.empty()) recording.notices.push_back(notice);
    } else if (camera.width() == 0) {
      // With neither images nor a size, a generous one: it only bounds where features may be.
      camera.set_width(static_cast<int>(std::clamp(2.5 * camera.cx(), 64.0, 8192.0)));
      camera.set_height(static_cast<int>(std::clamp(2.5 * camera.cy(), 64.0, 8192.0)));
    }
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

absl::StatusOr<Recording> OpenRecording(const fs::path& path, const RecordingOptions& options) {
  RECKON_ASSIGN_OR_RETURN(Recording recording, OpenByLayout(path, options));
  RECKON_ASSIGN_OR_RETURN(recording.rig, FindCalibration(path, recording, options));
  RECKON_RETURN_IF_ERROR(FitCalibration(recording));
  if (recording.cameras > recording.rig.cameras_size())
    recording.notices.emplace_back(
        "the calibration has one camera, so the second camera's frames are not used");
  return recording;
}

}  // namespace reckon::files
