#pragma once

// A released path of this header.
#include "reckon/core/sensors/estimate.h"  // IWYU pragma: export
