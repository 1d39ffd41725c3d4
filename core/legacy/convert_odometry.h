#pragma once

#include "reckon/core/legacy/checkpoint.h"

namespace reckon::legacy {

// Writes what Odometry::Persist reads, its recipe's part included.
void WriteOdometry(Archive& archive, const Session& session, Checkpoint& checkpoint);

}  // namespace reckon::legacy
