#pragma once

// A released path of this header.
#include "reckon/core/sensors/options.h"  // IWYU pragma: export
