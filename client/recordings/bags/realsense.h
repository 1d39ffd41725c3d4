#pragma once

#include <map>
#include <string>

#include "reckon/client/recordings/bags/bag_index.h"

namespace reckon::files::bags {

// RealSense's own recorder puts each stream under /device_N/sensor_N/STREAM, with its place and the
// depth's unit in topics of their own. In its .db3 files those, and the lens, are text.
class RealSenseNotes {
 public:
  // Passes over all messages but those.
  void Add(const Topic& topic, std::string_view message);

  // Restates them as a ROS driver would have.
  void ApplyTo(BagIndex& index) const;

 private:
  struct Extrinsics {
    std::string reference;
    Rigid stream_from_reference;
  };

  // By stream, by topic and by sensor.
  std::map<std::string, Extrinsics> extrinsics_;
  std::map<std::string, CameraInfo> lenses_;
  std::map<std::string, double> depth_units_m_;
};

// ROS's name for one of RealSense's lens models. Any other name is returned as it is.
std::string RosLensName(const std::string& name);

}  // namespace reckon::files::bags
