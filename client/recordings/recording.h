#pragma once

#include <functional>
#include <string>
#include <vector>

#include "reckon/client/trajectories/trajectory_file.h"
#include "reckon/v1/input.pb.h"

namespace reckon::files {

// Which frame to read, and in what form.
struct FrameRequest {
  size_t index = 0;
  // How many of the recording's cameras are wanted.
  int cameras = 1;
  // Raw pixels in place of JPEG or PNG.
  bool decode = false;
};

// A recording on disk, whatever its layout.
struct Recording {
  // For people, such as "KITTI odometry".
  std::string layout;
  // Set where the layout has its own calibration, which the user's takes the place of.
  std::function<absl::StatusOr<v1::Rig>()> read_calibration;
  v1::Rig rig;
  int cameras = 1;
  std::vector<int64_t> timestamps_ns;
  bool holds_flow = false;
  // Everything of a frame but its timestamp. Frames are read in order.
  std::function<absl::StatusOr<v1::Frame>(const FrameRequest&)> read_frame;
  std::vector<v1::ImuSample> imu;
  // Of the first camera; may be empty.
  Trajectory truth;
  // What the user should know about how it was read.
  std::vector<std::string> notices;

  // Makes it read one list of files for each camera.
  void SetImageFiles(std::vector<std::vector<fs::path>> files);
};

// What the user says about a recording, where its own files do not.
struct RecordingOptions {
  std::vector<std::string> calibration;
  // For layouts without times of their own.
  std::optional<double> rate_hz;
  // fx, fy, cx and cy in place of a calibration; with a baseline, of a rectified pair.
  std::vector<double> intrinsics;
  std::optional<double> baseline_m;
};

// Recognises the layout by what the path holds, and fits the calibration to its images.
absl::StatusOr<Recording> OpenRecording(const fs::path& path, const RecordingOptions& options);

}  // namespace reckon::files
