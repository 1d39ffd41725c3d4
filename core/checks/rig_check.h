#pragma once

#include <vector>

#include "reckon/core/geometry/rig.h"
#include "reckon/core/pipelines/estimate.h"
#include "reckon/core/pipelines/frame.h"

namespace reckon {

// Compares a stereo calibration with what the cameras see. It looks until a frame is conclusive,
// and then again from time to time only if it found a fault.
class RigCheck {
 public:
  void Review(const Rig& rig, const Frame& frame, std::vector<Warning>& warnings);

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(frames_to_wait_, passed_, swapped_, row_error_px_);
  }

 private:
  void Look(const Rig& rig, const Frame& frame);

  int frames_to_wait_ = 0;
  bool passed_ = false;
  bool swapped_ = false;
  double row_error_px_ = 0;
};

}  // namespace reckon
