#pragma once

#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "reckon/v1/input.pb.h"

namespace reckon::files {

bool IsExr(std::string_view bytes);

// The channel that holds the depth: Z or depth, also within a layer; else the only one; else Y or
// R. OpenCV would weigh R as the red of a colour.
absl::StatusOr<v1::DepthImage> DepthOfExr(const std::string& bytes);

}  // namespace reckon::files
