#pragma once

#include <optional>
#include <vector>

#include "reckon/client/text/notices.h"
#include "reckon/client/text/text_file.h"
#include "reckon/v1/geometry.pb.h"

namespace reckon::files {

// Which images a calibration is wanted for, where a file describes several kinds.
struct CalibratedImages {
  // They are rectified already, so the file's projection matrices describe them.
  bool rectified = false;
  // Which of KITTI's four cameras took the first.
  int kitti_camera = 0;
  // What their recording says of its sensors. It fills in what the files leave out.
  v1::Rig own_rig;
  // A bag's, for each camera. They pick among the cameras of a file that names topics.
  std::vector<std::string> topics;
  // Zero if they are not known. They pick among the modes of a file that has several.
  int width = 0;
  int height = 0;
  // The numbers of the cameras that took them, among all that the files describe. If the files
  // describe just as many as these, but not of these numbers, they are those. Default: the first
  // two.
  std::vector<int> cameras;
};

// The topics that calibration files name.
struct CalibratedTopics {
  std::vector<std::string> images;
  std::string imu;
};

// A file that cannot be read names none.
CalibratedTopics TopicsOfCalibration(const std::vector<fs::path>& paths);

// Whether `topic` is the one that a file names, or that in a transport such as /compressed.
bool IsTopicNamed(const std::string& topic, const std::string& named);

// The rig that some calibration files describe together, such as a left and a right camera, or
// cameras and an IMU. Formats are recognised by content; docs/input-files.md lists them.
// `depth_scale` gets the units of depth to a metre, where a file gives them.
absl::StatusOr<v1::Rig> ReadCalibration(const std::vector<fs::path>& paths,
                                        const CalibratedImages& images = {},
                                        Notices* notices = nullptr,
                                        std::optional<double>* depth_scale = nullptr);

}  // namespace reckon::files
