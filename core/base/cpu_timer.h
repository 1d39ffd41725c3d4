#pragma once

#include <ctime>

namespace reckon {

// Measures the calling thread's CPU time. Use an instance on one thread only.
class CpuTimer {
 public:
  // Milliseconds since construction or the last call.
  double Lap() {
    const double previous_ms = start_ms_;
    start_ms_ = NowMs();
    return start_ms_ - previous_ms;
  }

 private:
  static double NowMs() {
    timespec now{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return static_cast<double>(now.tv_sec) * 1e3 + static_cast<double>(now.tv_nsec) * 1e-6;
  }

  double start_ms_ = NowMs();
};

}  // namespace reckon
