#pragma once

#include <string>

#include "reckon/client/report/scene.h"

namespace reckon::report {

// The JSON that the scripts in page/ draw. Its times are seconds since the first frame.
std::string ViewerData(const TrackRun& run, const Scene& scene);

}  // namespace reckon::report
