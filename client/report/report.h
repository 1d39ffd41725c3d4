#pragma once

#include <string>

#include "reckon/client/report/chart.h"
#include "reckon/client/report/scene.h"
#include "reckon/client/report/verdict.h"

namespace reckon::report {

// One HTML page that needs no other file and no network.
std::string Page(const TrackRun& run);

// The same for what was made of a run afterwards.
std::string Page(const TrackRun& run, const Scene& scene, const Verdict& verdict,
                 const std::string& summary, const std::vector<Chart>& charts);

}  // namespace reckon::report
