#pragma once

#include "absl/functional/function_ref.h"
#include "reckon/client/recordings/recording.h"
#include "reckon/client/uplink/uplink.h"

namespace reckon::command {

// Tracks a recording with the first camera of `wanted` alone, to learn about its sensors before the
// real run. `take` gets each estimate and its frame's index, and says whether to go on.
absl::Status RunMonoPass(const client::Client& client, const client::UplinkOptions& uplink,
                         const files::Recording& recording, const v1::OpenSession& wanted,
                         absl::FunctionRef<bool(const v1::Estimate&, size_t)> take);

}  // namespace reckon::command
