#pragma once

#include <string_view>
#include <vector>

#include "reckon/core/base/cpu_timer.h"
#include "reckon/core/sensors/estimate.h"

namespace reckon {

// Books CPU time to the named stages of an estimate.
class StageClock {
 public:
  explicit StageClock(std::vector<StageTime>& stages) : stages_(stages) {}

  // Books the time since the last call, or since construction.
  void Finished(const char* stage) {
    const double cpu_ms = timer_.Lap();
    for (StageTime& known : stages_) {
      if (std::string_view(known.stage) != stage) continue;
      known.cpu_ms += cpu_ms;
      return;
    }
    stages_.push_back({stage, cpu_ms});
  }

 private:
  std::vector<StageTime>& stages_;
  CpuTimer timer_;
};

}  // namespace reckon
