#pragma once

#include <span>

#include "reckon/core/estimation/keyframe_state.h"

namespace reckon {

// A factor on keyframes alone. `states` are those of the whole window.
class KeyframeFactor {
 public:
  virtual ~KeyframeFactor() = default;

  // Twice the negative logarithm of its likelihood.
  virtual double Cost(std::span<const KeyframeState> states) const = 0;
  virtual void AddTo(std::span<const KeyframeState> states, NormalEquations& equations) const = 0;
};

}  // namespace reckon
