#pragma once

#include <functional>
#include <string>
#include <vector>

#include "reckon/client/recordings/image_reading.h"
#include "reckon/client/recordings/stream.h"
#include "reckon/client/trajectories/trajectory_file.h"
#include "reckon/v1/input.pb.h"

namespace reckon::files {

// Which side of a video grows or shrinks to make its pixels square.
enum class Stretch { kWidth, kHeight, kNone };

// How much is applied of what a file says about showing it. By default all, as a viewer does.
struct View {
  bool upright = true;
  Stretch stretch = Stretch::kWidth;
};

// Which frame to read, and in what form.
struct FrameRequest {
  size_t index = 0;
  // How many of the recording's cameras are wanted.
  int cameras = 1;
  // Raw pixels in place of JPEG or PNG.
  bool decode = false;
  View view;
  // The depth map too, where the frame has one.
  bool depth = false;
  // Its units to a metre, in place of the layout's.
  std::optional<double> depth_scale;
  // A video's own H.264 in place of pixels, if a server would take it.
  bool forwards_h264 = false;
  // With `decode`: RGB8 in place of grey, where the source has colour.
  bool colour = false;

  ImageReading reading() const { return {decode, colour, view.upright}; }
};

// A recording on disk, whatever its layout.
struct Recording {
  // For people, such as "KITTI odometry".
  std::string layout;
  // The layout's own, which the user's takes the place of.
  std::vector<fs::path> own_calibration;
  // What a bag's messages say, which may be no more than where the second camera and the IMU are.
  v1::Rig own_rig;
  // Its name for the images says so.
  bool is_rectified = false;
  bool is_bag = false;
  bool is_video = false;
  // Where its other files lie. Empty for a file that stands alone.
  fs::path folder;
  // All of a bag's.
  std::vector<Stream> topics;
  // Those that its cameras are read from.
  std::vector<std::string> camera_topics;
  // Which camera of a KITTI calibration would have taken the first camera's images.
  int kitti_camera = 0;
  // Its cameras' numbers, as CalibratedImages takes them. Empty where those are the default, or
  // each has a calibration file of its own.
  std::vector<int> own_cameras;
  v1::Rig rig;
  int cameras = 1;
  std::vector<int64_t> timestamps_ns;
  bool holds_flow = false;
  bool holds_features = false;
  // Its frames come with depth maps, registered to the first camera.
  bool holds_depth = false;
  bool depth_unit_is_assumed = false;
  // Its pixels are not square.
  bool is_anamorphic = false;
  // Everything of a frame but its timestamp. Frames are read in order.
  std::function<absl::StatusOr<v1::Frame>(const FrameRequest&)> read_frame;
  // Of a bag whose depth is another camera's: what moves a map to the first camera's pixels.
  std::function<absl::StatusOr<v1::DepthImage>(const v1::DepthImage&)> register_depth;
  std::vector<v1::ImuSample> imu;
  // The IMU is a log or a video's track, which seldom comes with a calibration.
  bool imu_is_loose = false;
  // Nothing says that the IMU's times are on the frames' clock.
  bool imu_clock_is_guess = false;
  std::vector<v1::WheelSample> wheels;
  // Of the first camera; may be empty.
  Trajectory truth;
  Notices notices;
  // The files that it is read from.
  std::vector<fs::path> sources;
  // Where the layout looks for a truth, whether or not there is one.
  std::vector<fs::path> truth_paths;

  // Makes it read one list of files for each camera. An empty path is a frame that it dropped.
  void SetImageFiles(std::vector<std::vector<fs::path>> files);
  void NoteAbsentImages(int camera, int64_t count);
};

// The topics of a bag that the user picks. Those left empty are found.
struct TopicChoice {
  // One for each camera; of a pair, the left first.
  std::vector<std::string> images;
  std::vector<std::string> camera_infos;
  std::string depth;
  // One, or a gyroscope's and an accelerometer's.
  std::vector<std::string> imu;
  std::string wheels;
  std::string truth;
  // The frame whose pose the truth gives.
  std::string truth_frame;
  std::string base_frame = "base_link";

  bool operator==(const TopicChoice&) const = default;
};

// What the user says about a recording, where its own files do not.
struct RecordingOptions {
  std::vector<std::string> calibration;
  // For layouts without times of their own.
  std::optional<double> rate_hz;
  // In place of a calibration: fx, fy, cx and cy, or the field of view across the width.
  std::vector<double> intrinsics;
  std::optional<double> fov_deg;
  // These two go with either: k1, k2, p1, p2 and k3, and the baseline of two parallel cameras.
  std::vector<double> distortion;
  std::optional<double> baseline_m;
  // Each image holds the left view and the right.
  bool side_by_side = false;
  // The images are rectified already, so the calibration's projection describes them.
  bool rectified = false;
  // Units of depth to a metre, in place of the layout's or the calibration's.
  std::optional<double> depth_scale;
  TopicChoice topics;
  // One log, or a gyroscope's and an accelerometer's.
  std::vector<std::string> imu_files;
  // Among a file's video streams, from 0.
  std::optional<int> video_stream;
  // Which of the recording's cameras, from 0. Default: the first, or the first pair.
  std::vector<int> cameras;
  std::string wheels_file;

  bool operator==(const RecordingOptions&) const = default;
};

// Recognises the layout by what the path holds, and fits the calibration to its images. Without
// any calibration the rig has one camera, marked as a guess.
absl::StatusOr<Recording> OpenRecording(const fs::path& path, const RecordingOptions& options);

// The same, but where it fails, `recording` keeps what was found until then.
absl::Status ReadRecording(const fs::path& path, const RecordingOptions& options,
                           Recording& recording);

// The second half of that, for a recording whose frames can be read: its other sensors and its rig.
absl::Status CompleteRecording(const fs::path& path, const RecordingOptions& options,
                               Recording& recording);

}  // namespace reckon::files
