#pragma once

#include <optional>
#include <string>

namespace reckon::live {

enum class SourceKind { kRtsp, kHttp, kCamera, kFifo, kStandardInput };

struct SourceName {
  SourceKind kind;
  // It may hold a password.
  std::string address;

  // Whether its writer waits for a reader that is slow.
  bool can_wait() const { return kind == SourceKind::kFifo || kind == SourceKind::kStandardInput; }
  // These two are for people.
  std::string Shown() const;
  const char* KindName() const;
};

// Empty for what may be a recording.
std::optional<SourceName> LiveSourceNamed(const std::string& text);

// A URL without its user, its password and its query, which may all be secret. Other text stays.
std::string WithoutSecrets(const std::string& text);

}  // namespace reckon::live
