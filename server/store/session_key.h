#pragma once

#include <compare>
#include <string>

namespace reckon::server {

// A tenant's sessions are invisible to every other. Both parts may be any text.
struct SessionKey {
  std::string tenant;
  std::string id;

  auto operator<=>(const SessionKey&) const = default;
};

}  // namespace reckon::server
