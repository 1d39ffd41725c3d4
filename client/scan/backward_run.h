#pragma once

#include "reckon/client/client.h"
#include "reckon/core/scan/footage.h"

namespace reckon::scan {

// What `mono` makes of the footage from its last frame to its first, in the footage's order.
absl::StatusOr<std::vector<OdometryFrame>> TrackBackwards(const client::Client& client,
                                                          const Footage& footage,
                                                          const OnProgress& progress);

}  // namespace reckon::scan
