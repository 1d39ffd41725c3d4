#include "reckon/client/recordings/find_rig.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "absl/strings/str_format.h"
#include "reckon/client/calibration/calibration.h"
#include "reckon/client/calibration/image_size.h"
#include "reckon/client/calibration/lens.h"
#include "reckon/client/recordings/depth_files.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::files {
namespace {

// Across the longer side: about that of a phone's main camera.
constexpr double kGuessedFieldDeg = 65;
// What Stray Scanner, Record3D, ScanNet and Open3D call theirs.
constexpr std::array kCalibrationNames = {"camera_matrix.csv", "metadata.json",
                                          "metadata",          "intrinsic/intrinsic_color.txt",
                                          "intrinsic.json",    "camera_intrinsic.json"};

struct FrameSize {
  int width = 0;
  int height = 0;
};

// Of each camera's first readable image, or of the first flow. Empty for features.
absl::StatusOr<std::vector<FrameSize>> ReadSizes(const Recording& recording, const View& view) {
  std::vector<FrameSize> sizes(recording.cameras);
  absl::Status first_fault;
  for (size_t index = recording.holds_flow ? 1 : 0;
       std::ranges::count(sizes, 0, &FrameSize::width) > 0; ++index) {
    if (index >= recording.timestamps_ns.size())
      return first_fault.ok() ? absl::InvalidArgumentError("a camera has no image at all")
                              : first_fault;
    const absl::StatusOr<v1::Frame> frame =
        recording.read_frame({index, recording.cameras, true, view});
    first_fault.Update(frame.status());
    if (!frame.ok()) continue;
    if (frame->has_flow())
      return std::vector<FrameSize>{{frame->flow().width(), frame->flow().height()}};
    if (frame->images().empty()) return std::vector<FrameSize>();
    for (int i = 0; i < frame->images_size(); ++i) {
      const v1::RawImage& raw = frame->images(i).raw();
      if (sizes[i].width == 0) sizes[i] = {raw.width(), raw.height()};
    }
  }
  return sizes;
}

// fx, fy, cx and cy of a lens that sees `degrees` across `span_px`.
Numbers IntrinsicsOfField(double degrees, int span_px, const FrameSize& size) {
  const double focal = span_px / 2.0 / std::tan(degrees / 2 * kDegree);
  return {focal, focal, (size.width - 1) / 2.0, (size.height - 1) / 2.0};
}

absl::StatusOr<v1::Rig> RigOfFlags(const Numbers& intrinsics, const RecordingOptions& options) {
  if (options.distortion.size() == 3 || options.distortion.size() > 5)
    return absl::InvalidArgumentError("--distortion takes k1, or k1,k2, or k1,k2,p1,p2[,k3]");
  v1::Rig rig;
  *rig.add_cameras() = MakeCamera({0, 0}, intrinsics, Lens::kRadialTangential, options.distortion);
  if (options.baseline_m) {
    *rig.add_cameras() = rig.cameras(0);
    rig.mutable_cam2_from_cam1()->mutable_translation()->set_x(-*options.baseline_m);
  }
  return rig;
}

std::vector<fs::path> CalibrationFiles(const fs::path& path, const RecordingOptions& options,
                                       Recording& recording) {
  if (!options.calibration.empty()) return {options.calibration.begin(), options.calibration.end()};
  if (!recording.own_calibration.empty() || !recording.own_rig.cameras().empty())
    return recording.own_calibration;
  const fs::path beside = (fs::is_directory(path) ? path : path.parent_path()) / "camera.yaml";
  if (fs::exists(beside)) return {beside};
  if (recording.folder.empty()) return {};
  for (const char* name : kCalibrationNames) {
    const fs::path file = recording.folder / name;
    if (!fs::is_regular_file(file) || !ReadCalibration({file}).ok()) continue;
    recording.notices.push_back("the calibration is that of " + file.string());
    return {file};
  }
  return {};
}

// A topic that is named rectified takes a file's projection. A file without one was calibrated on
// those very images, as Kalibr's often are.
absl::StatusOr<v1::Rig> RigOfFiles(const std::vector<fs::path>& files,
                                   const RecordingOptions& options, const FrameSize& size,
                                   Recording& recording, std::optional<double>& depth_scale) {
  const bool is_users = !options.calibration.empty() && !recording.is_bag;
  const std::vector<int>& cameras =
      is_users && !options.cameras.empty() ? options.cameras : recording.own_cameras;
  const auto read = [&](bool rectified) {
    return ReadCalibration(files,
                           {rectified, recording.kitti_camera, recording.own_rig,
                            recording.camera_topics, size.width, size.height, cameras},
                           &recording.notices, &depth_scale);
  };
  if (recording.is_rectified && !options.rectified) {
    if (absl::StatusOr<v1::Rig> rig = read(true); rig.ok()) return rig;
  }
  return read(options.rectified);
}

absl::StatusOr<v1::Rig> ChooseRig(const fs::path& path, const RecordingOptions& options,
                                  const std::vector<FrameSize>& sizes, Recording& recording) {
  if (options.intrinsics.size() == 4) return RigOfFlags(options.intrinsics, options);
  const std::vector<fs::path> files =
      options.fov_deg ? std::vector<fs::path>() : CalibrationFiles(path, options, recording);
  if (!files.empty()) {
    std::optional<double> depth_scale;
    absl::StatusOr<v1::Rig> rig =
        RigOfFiles(files, options, sizes.empty() ? FrameSize{} : sizes[0], recording, depth_scale);
    const bool offers_scale = depth_scale && recording.holds_depth && !options.depth_scale;
    if (offers_scale && recording.is_bag) {
      recording.notices.emplace_back(
          "the calibration's depth factor is not used, since ROS fixes the unit; --depth-scale "
          "changes it");
    } else if (offers_scale) {
      recording.notices.push_back(
          absl::StrFormat("the depth counts %g to a metre, as the calibration says", *depth_scale));
      SetDepthScale(*depth_scale, recording);
    }
    return rig;
  }
  if (!options.fov_deg && !recording.own_rig.cameras().empty()) {
    v1::Rig rig = recording.own_rig;
    KeepFirstCameras(rig.cameras_size(), rig);
    return rig;
  }
  if (sizes.empty()) {
    return FileError(path,
                     "has no images to take a camera's size from: give --calibration FILE or "
                     "--intrinsics fx,fy,cx,cy");
  }
  const FrameSize& size = sizes[0];
  if (options.fov_deg)
    return RigOfFlags(IntrinsicsOfField(*options.fov_deg, size.width, size), options);
  v1::Rig rig;
  *rig.add_cameras() = MakeCamera(
      {0, 0}, IntrinsicsOfField(kGuessedFieldDeg, std::max(size.width, size.height), size));
  rig.set_camera_is_guess(true);
  recording.notices.emplace_back(
      "no --calibration, --intrinsics or --fov is given, so the lens starts as a guess");
  return rig;
}

// Many tools ignore what a file says about turning and stretching, and calibrate its stored pixels.
// The frames are read as a viewer shows them, unless the camera clearly belongs to another view.
absl::Status ChooseView(std::vector<FrameSize>& sizes, Recording& recording) {
  const auto misfit = [&camera = recording.rig.cameras(0)](const FrameSize& size) {
    return SizeMisfit(size.width, size.height, camera);
  };
  const FrameSize shown = sizes[0];
  std::optional<View> better;
  for (const bool upright : {true, false}) {
    for (const Stretch stretch : {Stretch::kNone, Stretch::kHeight, Stretch::kWidth}) {
      if (misfit(sizes[0]) < 0.01 || (stretch != Stretch::kWidth && !recording.is_anamorphic))
        continue;
      RECKON_ASSIGN_OR_RETURN(const auto other, ReadSizes(recording, {upright, stretch}));
      if (misfit(other[0]) >= std::min(misfit(sizes[0]), misfit(shown) / 2)) continue;
      sizes = other;
      better = {upright, stretch};
    }
  }
  if (!better) return absl::OkStatus();
  recording.notices.push_back(
      absl::StrFormat("a viewer shows the frames at %dx%d, but the calibration suits %dx%d, so "
                      "they are read that way",
                      shown.width, shown.height, sizes[0].width, sizes[0].height));
  recording.read_frame = [view = *better,
                          read = std::move(recording.read_frame)](FrameRequest request) {
    request.view = view;
    return read(request);
  };
  return absl::OkStatus();
}

bool SeemsSideBySide(const FrameSize& size, const v1::Camera& camera) {
  const double of_half = SizeMisfit(size.width / 2, size.height, camera);
  return of_half < 0.25 && 2 * of_half < SizeMisfit(size.width, size.height, camera);
}

absl::Status FitCameras(const std::vector<FrameSize>& sizes, Recording& recording) {
  for (int i = 0; i < recording.rig.cameras_size(); ++i) {
    v1::Camera& camera = *recording.rig.mutable_cameras(i);
    if (i < std::ssize(sizes)) {
      // The server takes flow at a fraction of the camera's size.
      if (recording.holds_flow && camera.width() >= sizes[i].width) continue;
      RECKON_RETURN_IF_ERROR(
          FitToImage(sizes[i].width, sizes[i].height, camera, recording.notices));
    } else if (camera.width() == 0) {
      // With neither images nor a size, a generous one: it only bounds where features may be.
      camera.set_width(static_cast<int>(std::clamp(2.5 * camera.cx(), 64.0, 8192.0)));
      camera.set_height(static_cast<int>(std::clamp(2.5 * camera.cy(), 64.0, 8192.0)));
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status FindRig(const fs::path& path, const RecordingOptions& options, Recording& recording) {
  RECKON_ASSIGN_OR_RETURN(std::vector<FrameSize> sizes, ReadSizes(recording, {}));
  RECKON_ASSIGN_OR_RETURN(recording.rig, ChooseRig(path, options, sizes, recording));
  if (!recording.rig.has_imu() && recording.own_rig.has_imu())
    *recording.rig.mutable_imu() = recording.own_rig.imu();
  if (recording.own_rig.has_base_from_camera())
    *recording.rig.mutable_base_from_camera() = recording.own_rig.base_from_camera();
  if (!sizes.empty() && !recording.holds_flow) {
    RECKON_RETURN_IF_ERROR(ChooseView(sizes, recording));
    const v1::Camera& first = recording.rig.cameras(0);
    if (recording.cameras == 1 && (recording.rig.cameras_size() == 2 || first.width() > 0) &&
        SeemsSideBySide(sizes[0], first)) {
      return FileError(path,
                       "has images twice as wide as the calibration's camera; if each holds the "
                       "left view and the right, give --side-by-side");
    }
  }
  return FitCameras(sizes, recording);
}

}  // namespace reckon::files
