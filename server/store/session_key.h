#pragma once

#include <compare>
#include <string>

#include "absl/strings/escaping.h"

namespace reckon::server {

// A tenant's sessions are invisible to every other. Both parts may be any text.
struct SessionKey {
  std::string tenant;
  std::string id;

  auto operator<=>(const SessionKey&) const = default;
};

// Of the tenant's keys in Redis. In hexadecimal, no tenant's name can reach into another's keys.
inline std::string RedisPrefix(const SessionKey& key) {
  return "reckon:" + absl::BytesToHexString(key.tenant) + ":";
}

}  // namespace reckon::server
