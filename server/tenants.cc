#include "reckon/server/tenants.h"

#include <algorithm>
#include <set>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"

namespace reckon::server {
namespace {

constexpr size_t kMinTokenLength = 16;

// Takes the same time wherever they differ.
bool SameSecret(const std::string& secret, const std::string& offered) {
  size_t difference = secret.size() ^ offered.size();
  for (size_t i = 0; i < offered.size(); ++i)
    difference |= static_cast<unsigned char>(offered[i] ^ secret[i % secret.size()]);
  return difference == 0;
}

}  // namespace

absl::StatusOr<Tenants> Tenants::Parse(const std::string& text) {
  if (absl::StrContains(text, '\0')) return absl::InvalidArgumentError("must be UTF-8, not UTF-16");
  Tenants tenants;
  int number = 0;
  for (const absl::string_view line : absl::StrSplit(absl::StripPrefix(text, "\ufeff"),
                                                     absl::StrContains(text, '\n') ? '\n' : '\r')) {
    const auto error = [where = absl::StrCat("line ", ++number, ": ")](const char* cause) {
      return absl::InvalidArgumentError(where + cause);
    };
    std::vector<std::string> words =
        absl::StrSplit(line, absl::ByAnyChar(" \t\r,;"), absl::SkipEmpty());
    words.erase(
        std::ranges::find_if(words, [](const std::string& word) { return word.starts_with('#'); }),
        words.end());
    if (words.empty()) continue;
    if (words.size() < 2 || words.size() > 3) return error("should be TOKEN TENANT [MAX_SESSIONS]");
    if (words[0].size() < kMinTokenLength) return error("a token needs 16 characters or more");
    Tenant tenant{words[1]};
    if (words.size() == 3 && !(absl::SimpleAtoi(words[2], &tenant.max_sessions.emplace()) &&
                               *tenant.max_sessions >= 0)) {
      return error("MAX_SESSIONS should be a whole number");
    }
    for (const auto& [token, earlier] : tenants.tokens_) {
      if (token == words[0]) return error("repeats a token");
      if (earlier.name == tenant.name && earlier.max_sessions != tenant.max_sessions)
        return error("gives its tenant a second quota");
    }
    tenants.tokens_.emplace_back(words[0], tenant);
  }
  if (tenants.tokens_.empty()) return absl::InvalidArgumentError("holds no tokens");
  std::set<std::string> names;
  for (const auto& [token, tenant] : tenants.tokens_) names.insert(tenant.name);
  for (auto& [token, tenant] : tenants.tokens_) tenant.peers = static_cast<int>(names.size());
  return tenants;
}

absl::StatusOr<Tenant> Tenants::Authenticate(const std::string& authorization) const {
  if (tokens_.empty()) return Tenant();
  constexpr absl::string_view kScheme = "Bearer ";
  if (!absl::StartsWithIgnoreCase(authorization, kScheme))
    return absl::UnauthenticatedError("a bearer token is required");
  const std::string offered = authorization.substr(kScheme.size());
  const Tenant* found = nullptr;
  for (const auto& [token, tenant] : tokens_) found = SameSecret(token, offered) ? &tenant : found;
  if (found == nullptr) return absl::UnauthenticatedError("the token is not known");
  return *found;
}

std::optional<int> Tenants::QuotaOf(const std::string& name) const {
  for (const auto& [token, tenant] : tokens_) {
    if (tenant.name == name) return tenant.max_sessions;
  }
  return std::nullopt;
}

}  // namespace reckon::server
