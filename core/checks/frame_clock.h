#pragma once

#include <vector>

#include "reckon/core/sensors/estimate.h"

namespace reckon {

// Watches the time between frames for gaps and for a wrong unit.
class FrameClock {
 public:
  void Review(double interval_s, std::vector<Warning>& warnings);

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(last_interval_s_);
  }

 private:
  // Zero before the second frame.
  double last_interval_s_ = 0;
};

}  // namespace reckon
