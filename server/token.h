#pragma once

#include <random>
#include <string>

#include "absl/strings/str_format.h"

namespace reckon::server {

// 128 random bits in hexadecimal.
inline std::string NewToken() {
  std::random_device entropy;
  return absl::StrFormat("%08x%08x%08x%08x", entropy(), entropy(), entropy(), entropy());
}

}  // namespace reckon::server
