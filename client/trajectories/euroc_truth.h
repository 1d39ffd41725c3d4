#pragma once

#include "reckon/client/trajectories/trajectory_file.h"

namespace reckon::files {

// EuRoC's truth is of the sensor in whose folder `truth_path` lies, such as the body. This gives
// the poses of the first camera, by the sensor.yaml files of that folder and of cam0 beside it.
absl::StatusOr<Trajectory> MovedToEurocCamera(const fs::path& truth_path, Trajectory poses,
                                              const std::string& camera = "cam0");

}  // namespace reckon::files
