#pragma once

#include <optional>

#include "reckon/core/sensors/estimate.h"

namespace reckon {

// Names intrinsics that seem to belong to another image, or to be mixed up. It is a warning and no
// refusal, since a crop of a larger image can have any principal point.
std::optional<Warning> ReviewIntrinsics(const Intrinsics& intrinsics);

}  // namespace reckon
