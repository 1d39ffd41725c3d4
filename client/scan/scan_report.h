#pragma once

#include "reckon/client/report/verdict.h"
#include "reckon/client/scan/odometry_log.h"
#include "reckon/client/scan/scan_folder.h"

// What a scan says of itself.
namespace reckon::scan {

// For a model of the footage's size. Unreliable means that it must not be written.
report::Verdict VerdictOn(const OdometryLog& log, const Scan& scan);

// A few lines for people, for a model of the full-size images.
std::string Summary(const Scan& scan, const std::string& vertical_source,
                    const FolderContent& content);

// Likewise one HTML page. `run` is the log's, with its names.
std::string ReportPage(report::TrackRun run, const Footage& footage, const Scan& scan,
                       const report::Verdict& verdict, const std::string& summary);

}  // namespace reckon::scan
