#pragma once

#include <optional>
#include <vector>

#include "reckon/client/text/yaml_file.h"
#include "reckon/v1/geometry.pb.h"

namespace reckon::files {

// The sensors found so far, placed in whatever body frame the files use.
struct Sensors {
  std::vector<v1::Camera> cameras;
  std::vector<std::optional<Rigid>> body_from_cameras;
  std::optional<Rigid> body_from_imu;
  v1::Imu imu;
};

// Adds what a parsed YAML or JSON file describes.
absl::Status AddSensors(const YamlValue& root, Sensors& sensors);

}  // namespace reckon::files
