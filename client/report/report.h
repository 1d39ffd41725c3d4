#pragma once

#include <string>

#include "reckon/client/report/track_run.h"

namespace reckon::report {

// One HTML page that needs no other file and no network.
std::string Page(const TrackRun& run);

}  // namespace reckon::report
