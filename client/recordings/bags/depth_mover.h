#pragma once

#include <vector>

#include "reckon/core/geometry/camera.h"
#include "reckon/v1/input.pb.h"

namespace reckon::files::bags {

// Registers depth: it moves each point that one camera measured to the pixel where another sees it.
class DepthMover {
 public:
  DepthMover(const Camera& sensor, Camera camera, Rigid camera_from_sensor);

  // `depth` holds integers or floats. The result has its unit, and a whole fraction of the camera's
  // size at which the sensor's points leave no holes between them.
  absl::StatusOr<v1::DepthImage> Move(const v1::DepthImage& depth) const;

 private:
  Camera camera_;
  Rigid camera_from_sensor_;
  int sensor_width_;
  int width_;
  int height_;
  // The point at depth 1 of each of the sensor's pixels; zero where there is none.
  std::vector<Eigen::Vector3f> rays_;
};

}  // namespace reckon::files::bags
