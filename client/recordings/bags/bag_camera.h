#pragma once

#include "reckon/client/recordings/bags/bag_index.h"
#include "reckon/core/geometry/camera.h"
#include "reckon/v1/geometry.pb.h"

namespace reckon::files::bags {

// A topic of images or of depth, and what the bag says about the camera behind it.
struct BagCamera {
  const Topic* images = nullptr;
  // Null if there is none.
  const Topic* info = nullptr;
  bool is_rectified = false;
  // Not found without a calibrated camera_info; another error if that cannot be used.
  absl::StatusOr<v1::Camera> camera = absl::NotFoundError("has no camera_info");
  // In the frame of its pair's first rectified camera, where camera_info has a projection.
  std::optional<Rigid> rectified_from_camera;
  // In the tree of transforms. Rectification turns the camera within it.
  std::string frame;
  Rigid frame_from_camera;
  // For whoever uses its lens.
  Notices notices;
};

// `info` is the user's choice, or null. `rectified` holds whatever the topic's name says.
BagCamera DescribeCamera(const BagIndex& index, const Topic& images, const Topic* info,
                         bool rectified);

// The same camera, if its images are or are not rectified.
BagCamera WithRectification(const BagCamera& camera, bool is_rectified);

// The camera must have a lens.
absl::StatusOr<Camera> LensAtImageSize(const BagCamera& camera, Notices& notices);

// Where the camera is in a frame that is fixed to it.
std::optional<Rigid> PoseIn(const std::string& frame, const BagCamera& camera,
                            const TransformTree& transforms);

// second_from_first, as each source has it. Empty where it gives no baseline.
struct PairPoses {
  std::optional<Rigid> by_info;
  std::optional<Rigid> by_transforms;
};

PairPoses PosesOfPair(const BagCamera& first, const BagCamera& second,
                      const TransformTree& transforms);

// From the two camera_info or the transforms, whichever was calibrated. Empty if neither says.
std::optional<Rigid> SecondFromFirst(const BagCamera& first, const BagCamera& second,
                                     const TransformTree& transforms);

}  // namespace reckon::files::bags
