#pragma once

#include "reckon/client/text/text_table.h"
#include "reckon/client/trajectories/trajectory_file.h"

namespace reckon::files {

// COLMAP's images.txt: camera_from_world for each image, in any order, each with a row of points.
bool IsColmapImages(const TextTable& table);

// The images' names give their times, or else their numbers.
absl::StatusOr<TrajectoryFile> ReadColmapImages(const TextTable& table);

}  // namespace reckon::files
