#pragma once

#include <string>

#include "reckon/v1/estimate.pb.h"

// The CSV of `reckon track --frames`; docs/input-files.md describes its columns.
namespace reckon::report {

// Lines, with their line end.
std::string FrameTableHeader();
std::string FrameTableRow(const v1::Estimate& estimate);

// Likewise for the robot's base, of an estimate that has one.
std::string BaseTableHeader();
std::string BaseTableRow(const v1::Estimate& estimate);

}  // namespace reckon::report
