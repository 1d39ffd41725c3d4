#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace reckon {

// The same PNG file with its pixels stored and not compressed. Most of decoding is inflating, which
// libdeflate does several times as fast as the zlib within a PNG library. `filtered_bytes` is the
// size of the rows with their filter bytes.
//
// The result has passed all its checksums and has no valid ones itself. Empty if anything is amiss.
std::optional<std::string> WithPixelsInflated(std::string_view file, size_t filtered_bytes);

}  // namespace reckon
