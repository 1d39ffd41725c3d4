#include "reckon/server/log.h"

#include <glog/logging.h>
#include <google/protobuf/stubs/common.h>
#include <google/protobuf/stubs/logging.h>
#include <grpc/support/log.h>
#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include "absl/strings/str_format.h"

namespace reckon::server {
namespace {

spdlog::logger& Logger() {
  static spdlog::logger* const logger = [] {
    auto* made = new spdlog::logger("reckond", std::make_shared<spdlog::sinks::stderr_sink_mt>());
    made->set_pattern(R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l",%v})",
                      spdlog::pattern_time_type::utc);
    return made;
  }();
  return *logger;
}

void AppendField(std::string_view key, std::string_view value, std::string& line) {
  line.append(line.empty() ? "\"" : ",\"").append(key).append("\":\"");
  // A library may quote the bytes that a client sent, and JSON must be UTF-8.
  const bool is_utf8 = google::protobuf::internal::IsStructurallyValidUTF8(
      value.data(), static_cast<int>(value.size()));
  for (const char c : value) {
    const int byte = static_cast<unsigned char>(c);
    if (byte < 0x20 || c == '"' || c == '\\' || byte == 0x7f || (byte > 0x7f && !is_utf8)) {
      absl::StrAppendFormat(&line, "\\u%04x", byte);
    } else {
      line += c;
    }
  }
  line += '"';
}

void Log(spdlog::level::level_enum level, std::string_view event, LogFields fields) {
  std::string line;
  AppendField("event", event, line);
  for (const auto& [key, value] : fields) AppendField(key, value, line);
  Logger().log(level, spdlog::string_view_t(line));
}

void LogFromLibrary(std::string_view library, bool severe, std::string_view message) {
  Log(severe ? spdlog::level::err : spdlog::level::warn, "library_message",
      {{"library", library}, {"message", message}});
}

}  // namespace

void SetLogLevel(const std::string& level) { Logger().set_level(spdlog::level::from_str(level)); }

void CaptureLibraryLogs() {
  gpr_set_log_function([](gpr_log_func_args* entry) {
    LogFromLibrary("grpc", entry->severity == GPR_LOG_SEVERITY_ERROR, entry->message);
  });
  google::protobuf::SetLogHandler([](google::protobuf::LogLevel level, const char* /*file*/,
                                     int /*line*/, const std::string& message) {
    LogFromLibrary("protobuf", level == google::protobuf::LOGLEVEL_FATAL, message);
  });
  // Ceres reports steps that fail, over many lines. The pipelines cope with those.
  FLAGS_minloglevel = google::GLOG_FATAL;
}

void LogInfo(std::string_view event, LogFields fields) { Log(spdlog::level::info, event, fields); }
void LogWarning(std::string_view event, LogFields fields) {
  Log(spdlog::level::warn, event, fields);
}
void LogError(std::string_view event, LogFields fields) { Log(spdlog::level::err, event, fields); }

}  // namespace reckon::server
