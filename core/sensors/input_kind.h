#pragma once

#include "reckon/core/sensors/frame.h"

namespace reckon {

// What a frame holds.
enum class InputKind { kNone, kImages, kFeatures, kFlow };

inline InputKind InputKindOf(const Frame& frame) {
  if (frame.flow) return InputKind::kFlow;
  if (!frame.features.empty()) return InputKind::kFeatures;
  return frame.images.empty() ? InputKind::kNone : InputKind::kImages;
}

}  // namespace reckon
