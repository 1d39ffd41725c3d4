#pragma once

#include "reckon/client/report/track_run.h"

namespace reckon::report {

// Which way is down, for drawing.
struct Vertical {
  // A unit vector in the poses' frame.
  Vector3 down = Vector3::UnitY();
  // What it was taken from, such as "gravity".
  const char* source = "the cameras' attitude";
};

// By gravity or the floor under a robot's base where the run knows one, and otherwise as below.
Vertical VerticalOf(const TrackRun& run);

// By the plane that the path lies in or the camera pans in, or else by how it was held on average.
// There must be a pose.
Vertical VerticalOf(const files::Trajectory& poses);

}  // namespace reckon::report
