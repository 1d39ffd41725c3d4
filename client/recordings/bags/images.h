#pragma once

#include "absl/status/statusor.h"
#include "reckon/client/recordings/bags/messages.h"
#include "reckon/v1/input.pb.h"

namespace reckon::files::bags {

// Grey pixels, or JPEG and PNG as they are. `decode` and `upright` are ReadImage's.
absl::StatusOr<v1::Image> ImageOf(const ImageMessage& message, bool decode, bool upright = true);

}  // namespace reckon::files::bags
