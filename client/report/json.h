#pragma once

#include <string>
#include <utility>
#include <vector>

#include "reckon/client/report/figures.h"

// Each of these gives JSON text, and takes its values as such.
namespace reckon::report {

using JsonMembers = std::vector<std::pair<std::string, std::string>>;

std::string JsonString(const std::string& text);
std::string JsonList(const std::vector<std::string>& values);
std::string JsonObject(const JsonMembers& members);

// An object of numbers, with a line end.
std::string FiguresJson(const Figures& figures);

}  // namespace reckon::report
