#pragma once

#include <zlib.h>

#include <cstdint>
#include <string_view>

namespace reckon::server {

// zlib's CRC-32 of these bytes, after those whose checksum is `so_far`.
inline uint32_t Checksum(std::string_view bytes, uint32_t so_far = 0) {
  return static_cast<uint32_t>(
      crc32_z(so_far, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
}

}  // namespace reckon::server
