#pragma once

#include <span>
#include <string>
#include <vector>

#include "reckon/client/text/notices.h"
#include "reckon/v1/input.pb.h"

namespace reckon::files {

// One sample of a video's data track, which holds about a second of telemetry.
struct TelemetryPacket {
  double start_s = 0;
  double duration_s = 0;
  std::string bytes;
};

// The IMU in GoPro's GPMF telemetry, on the packets' clock and in the X, Y and Z that GoPro names.
// `notices` gets what else is there, and what is damaged.
std::vector<v1::ImuSample> ImuOfGpmf(std::span<const TelemetryPacket> packets, Notices& notices);

}  // namespace reckon::files
