#include "reckon/client/trajectories/euroc_truth.h"

#include "reckon/client/text/yaml_file.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

absl::StatusOr<Rigid> BodyFromSensor(const fs::path& folder) {
  RECKON_ASSIGN_OR_RETURN(const YamlValue sensor, YamlValue::Read(folder / "sensor.yaml"));
  return sensor["T_BS"].Transform();
}

}  // namespace

absl::StatusOr<Trajectory> MovedToEurocCamera(const fs::path& truth_path, Trajectory poses,
                                              const std::string& camera) {
  const fs::path folder = fs::absolute(truth_path).lexically_normal().parent_path();
  RECKON_ASSIGN_OR_RETURN(const Rigid body_from_camera,
                          BodyFromSensor(folder.parent_path() / camera));
  Rigid sensor_from_camera = body_from_camera;
  if (fs::exists(folder / "sensor.yaml")) {
    RECKON_ASSIGN_OR_RETURN(const Rigid body_from_sensor, BodyFromSensor(folder));
    sensor_from_camera = body_from_sensor.Inverse() * body_from_camera;
  }
  return MovedBy(sensor_from_camera, std::move(poses));
}

}  // namespace reckon::files
