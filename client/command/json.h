#pragma once

#include <string>
#include <utility>
#include <vector>

// Each of these gives JSON text, and takes its values as such.
namespace reckon::command {

using JsonMembers = std::vector<std::pair<std::string, std::string>>;

std::string JsonString(const std::string& text);
std::string JsonList(const std::vector<std::string>& values);
std::string JsonObject(const JsonMembers& members);

}  // namespace reckon::command
