#pragma once

#include <array>
#include <string>
#include <vector>

#include "reckon/client/report/track_run.h"

namespace reckon::report {

// All that a run knows about space, in one frame and one unit. The frame is the first camera's,
// levelled. The paths start from the same pose, so drift shows.
struct Scene {
  struct Path {
    std::string name;
    files::Trajectory poses;
    const char* colour;
  };

  // The estimate, and then the truth and the corrected path, as far as there are any.
  std::vector<Path> paths;
  // The two visits to a place, on the estimate: the gap that closing the loop took out.
  std::vector<std::array<Vector3, 2>> loops;
  std::vector<Vector3> landmarks;
  // When each landmark was last seen. Empty for those of a map.
  std::vector<int64_t> landmark_times_ns;
  // False where neither the run nor a truth gives the scale.
  bool in_metres = false;
  // As in Vertical.
  std::string vertical_source;
};

Scene SceneOf(const TrackRun& run);

// A saved map, levelled, with paths that are in its frame.
Scene SceneInMap(const v1::GetMapResponse& map, bool in_metres, std::vector<Scene::Path> paths);

std::vector<Vector3> LandmarksOf(const v1::GetMapResponse& map);

// The evaluation's `truth` or `fitted`, with their times.
files::Trajectory Stamped(const files::Evaluation& evaluation, const std::vector<Rigid>& poses);

}  // namespace reckon::report
