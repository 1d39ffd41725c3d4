#pragma once

#include "reckon/client/recordings/recording.h"

namespace reckon::files {

// A bag's topics, or else the cameras, depth, IMU and truth that the recording was read with.
std::vector<Stream> StreamsOf(const Recording& recording);

}  // namespace reckon::files
