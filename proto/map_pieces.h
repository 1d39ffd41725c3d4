#pragma once

#include <cstdint>

namespace reckon {

// A map file travels and is stored in pieces of this size; the last is what remains.
inline constexpr uint64_t kMapPieceBytes = 1 << 20;

inline uint64_t CountMapPieces(uint64_t size_bytes) {
  return size_bytes / kMapPieceBytes + (size_bytes % kMapPieceBytes > 0 ? 1 : 0);
}

}  // namespace reckon
