#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace reckon::files {

// How regularly a stream's samples come.
struct Timing {
  int64_t first_ns = 0;
  int64_t last_ns = 0;
  // Outside the gaps. Zero with fewer than two times.
  double rate_hz = 0;
  // The steps that are long enough to have lost a sample.
  size_t gaps = 0;
  double longest_step_s = 0;
};

Timing TimingOf(std::vector<int64_t> timestamps_ns);

// One source within a recording, such as a camera or a topic, as `reckon inspect` lists it.
struct Stream {
  std::string name;
  size_t count = 0;
  Timing timing;
  // Such as "camera 1" or "IMU". Empty if it is not used.
  std::string use;
  // The rest is zero or empty where it is not known or does not apply.
  int width = 0;
  int height = 0;
  std::string type;
  std::string encoding;
  std::string frame;
  uint64_t bytes = 0;
};

}  // namespace reckon::files
