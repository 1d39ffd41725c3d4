#pragma once

// A released path of this header.
#include "reckon/core/sensors/frame.h"  // IWYU pragma: export
