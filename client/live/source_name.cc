#include "reckon/client/live/source_name.h"

#include <filesystem>

#include "absl/strings/match.h"

namespace reckon::live {

std::string SourceName::Shown() const {
  return kind == SourceKind::kStandardInput ? "standard input" : WithoutSecrets(address);
}

const char* SourceName::KindName() const {
  if (kind == SourceKind::kRtsp) return "RTSP stream";
  if (kind == SourceKind::kHttp) return "HTTP stream";
  return kind == SourceKind::kCamera ? "V4L2 camera" : "pipe";
}

std::optional<SourceName> LiveSourceNamed(const std::string& text) {
  const auto has_scheme = [&text](const std::string& scheme) {
    return absl::StartsWith(text, scheme + "://") || absl::StartsWith(text, scheme + "s://");
  };
  if (text == "-") return SourceName{SourceKind::kStandardInput, text};
  if (has_scheme("rtsp")) return SourceName{SourceKind::kRtsp, text};
  if (has_scheme("http")) return SourceName{SourceKind::kHttp, text};
  std::error_code ignored;
  if (std::filesystem::is_fifo(text, ignored)) return SourceName{SourceKind::kFifo, text};
  if (std::filesystem::is_character_file(text, ignored))
    return SourceName{SourceKind::kCamera, text};
  return std::nullopt;
}

std::string WithoutSecrets(const std::string& text) {
  const size_t scheme_end = text.find("://");
  if (scheme_end == std::string::npos) return text;
  std::string rest = text.substr(scheme_end + 3);
  // A password that is not percent-encoded may hold any character.
  if (const size_t at = rest.rfind('@'); at != std::string::npos) rest.erase(0, at + 1);
  return text.substr(0, scheme_end + 3) + rest.substr(0, rest.find('?'));
}

}  // namespace reckon::live
