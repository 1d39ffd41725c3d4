#pragma once

#include "reckon/client/recordings/bags/bag_camera.h"

namespace reckon::files::bags {

// By its encoding, or for 16 bits by its name.
bool HoldsDepth(const Topic& topic);

bool HasRegisteredDepth(const BagIndex& index, const BagCamera& camera);

struct DepthSource {
  BagCamera sensor;
  // Set if the depth is another camera's, and has to be moved to this one's pixels.
  std::optional<Rigid> camera_from_sensor;
};

// The depth that goes with a camera: the topic `named`, or else the only one that is registered to
// the camera or can be. Where there is none, the notices say why.
absl::StatusOr<std::optional<DepthSource>> ChooseDepth(const BagIndex& index,
                                                       const BagCamera& camera,
                                                       const std::string& named, Notices& notices);

}  // namespace reckon::files::bags
