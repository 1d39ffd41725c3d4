#pragma once

#include "reckon/core/tracking/found_landmarks.h"

namespace reckon {

// For a pose that no prediction bears out: whether another wall with the same pattern would have
// given it too. It would not, if the landmarks that agree lie on more than one plane, or are most
// of the `tracks` that the last view had.
bool MayBeAliased(const Located& located, int tracks);

}  // namespace reckon
