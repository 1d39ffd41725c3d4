#pragma once

#include <string>

#include "reckon/client/trajectories/trajectory_file.h"
#include "reckon/core/scan/scan.h"

// What makes a scan ready for other tools.
namespace reckon::scan {

// Moves it so that the first camera is at the origin and z is up, with x to that camera's right.
// Without metres, the scene's usual distance becomes 1. Returns what the vertical was taken from.
std::string StandUpright(const Footage& footage, const std::optional<Rigid>& base_from_camera,
                         Scan& scan);

// Makes its camera and its pixels those of images that are `factor` times as large.
absl::Status Enlarge(int factor, const Camera& full_size, Model& model);

files::Trajectory TrajectoryOf(const Footage& footage, const Scan& scan);

}  // namespace reckon::scan
