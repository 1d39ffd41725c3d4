#pragma once

#include <cstddef>
#include <span>

namespace reckon {

// A session's state is larger than a core's own cache, so what the last frame left must be fetched
// again. These start that early, and change nothing else.
template <typename T>
void PrefetchAll(std::span<const T> items) {
  constexpr size_t kCacheLine = 64;
  const auto* bytes = reinterpret_cast<const char*>(items.data());
  for (size_t at = 0; at < items.size_bytes(); at += kCacheLine) __builtin_prefetch(bytes + at);
  if (!items.empty()) __builtin_prefetch(bytes + items.size_bytes() - 1);
}

template <typename T>
void Prefetch(const T& object) {
  PrefetchAll(std::span(&object, 1));
}

}  // namespace reckon
