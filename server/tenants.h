#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace reckon::server {

// A caller whose sessions no other caller sees.
struct Tenant {
  // Empty on a server without tokens.
  std::string name;
  // On this replica.
  std::optional<int> max_sessions;
  // How many tenants share the server, this one included.
  int peers = 1;
};

// Who may call. Immutable.
class Tenants {
 public:
  // With no tokens, everyone is the one nameless tenant.
  Tenants() = default;

  // Each line is TOKEN TENANT [MAX_SESSIONS], a comment or blank. Errors name the line, never the
  // token.
  static absl::StatusOr<Tenants> Parse(const std::string& text);

  // From the value of an authorization header, which is empty if there was none.
  absl::StatusOr<Tenant> Authenticate(const std::string& authorization) const;

  // Empty for a tenant that has none, or is not known.
  std::optional<int> QuotaOf(const std::string& name) const;

 private:
  std::vector<std::pair<std::string, Tenant>> tokens_;
};

}  // namespace reckon::server
