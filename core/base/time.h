#pragma once

#include <cstdint>

namespace reckon {

// `to_ns` minus `from_ns` in seconds, exact for close timestamps and safe for any two.
inline double SecondsBetween(int64_t from_ns, int64_t to_ns) {
  int64_t difference = 0;
  if (__builtin_sub_overflow(to_ns, from_ns, &difference)) {
    return (static_cast<double>(to_ns) - static_cast<double>(from_ns)) * 1e-9;
  }
  return static_cast<double>(difference) * 1e-9;
}

}  // namespace reckon
