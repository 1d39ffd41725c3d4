#pragma once

#include <string>
#include <string_view>

#include "absl/functional/function_ref.h"

namespace reckon::files::bags {

enum class Compression { kNone, kBz2, kLz4, kZstd, kGzip };

inline constexpr std::string_view kZstdMagic = "\x28\xb5\x2f\xfd";

enum class Ending { kWhole, kCutShort, kDamaged, kTooLarge };

// Unpacks piece by piece, until `read` gives nothing. `write` may refuse, which gives kTooLarge.
Ending Decompress(Compression compression, absl::FunctionRef<std::string_view()> read,
                  absl::FunctionRef<bool(std::string_view)> write);

struct Unpacked {
  // As far as it went.
  std::string bytes;
  Ending ending = Ending::kWhole;
};

// Up to kMaxRecordBytes. Memory follows what comes out, not what a header claims.
Unpacked Unpack(Compression compression, std::string_view packed);

}  // namespace reckon::files::bags
