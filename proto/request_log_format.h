#pragma once

#include <cstdint>
#include <string_view>

// What the writer and the reader of reckon/state/v1/request_log.proto agree on.
namespace reckon {

inline constexpr std::string_view kRequestLogMagic = "reckon requests\n";
inline constexpr uint32_t kRequestLogVersion = 1;

}  // namespace reckon
