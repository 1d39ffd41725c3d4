#pragma once

#include "reckon/core/scan/frame_poses.h"

namespace reckon::scan {

// A model of one piece, whose points all have a position, and the frames' poses in it.
struct Scan {
  Model model;
  FramePoses poses;
  bool metric = false;
  // In its world, where an IMU has shown it.
  std::optional<Vector3> down;

  void Move(const Similarity& new_from_old);
};

// The best poses that the whole footage gives. kFailedPrecondition, with the cause, if it gives no
// model; kCancelled if it was stopped.
absl::StatusOr<Scan> MakeScan(const Footage& footage, const OnProgress& progress);

}  // namespace reckon::scan
