#pragma once

#include "reckon/v1/estimate.pb.h"

namespace reckon {

// Removes the landmarks and the maps. A replay compares estimates without them.
inline void DropOutputs(v1::Estimate& estimate) {
  estimate.clear_landmarks();
  estimate.clear_depth();
  estimate.clear_rigidness();
}

}  // namespace reckon
