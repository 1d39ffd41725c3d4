#pragma once

#include "reckon/core/legacy/checkpoint.h"

namespace reckon::legacy {

// Makes a checkpoint of format 1 into one of format 2, where the structs' defaults do not. False if
// it is damaged.
bool CompleteFormat1(const Session& session, Checkpoint& checkpoint);

}  // namespace reckon::legacy
