#pragma once

// A released path of this header.
#include "reckon/core/sensors/place_map.h"  // IWYU pragma: export
