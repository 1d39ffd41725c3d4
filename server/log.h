#pragma once

#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>

// One JSON object a line on standard error. Thread-safe.
namespace reckon::server {

// Values may hold any client text: they are escaped.
using LogFields = std::initializer_list<std::pair<std::string_view, std::string_view>>;

// "info", "warning" or "error".
void SetLogLevel(const std::string& level);
// Keeps the libraries from writing lines of their own. For the whole process.
void CaptureLibraryLogs();

void LogInfo(std::string_view event, LogFields fields = {});
void LogWarning(std::string_view event, LogFields fields = {});
void LogError(std::string_view event, LogFields fields = {});

}  // namespace reckon::server
