// One camera's stream: each unit has a byte whose lowest bit refuses its frame, and two for its
// length. Whatever is decoded must be the same after a failover.
#include <algorithm>
#include <cstdlib>

#include "reckon/images/h264_decoder.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using reckon::H264Decoder;
  const auto check_size = [](int64_t width, int64_t height) {
    return std::max(width, height) <= 256 ? absl::OkStatus() : absl::InvalidArgumentError("");
  };
  H264Decoder decoder;
  for (std::string_view rest(reinterpret_cast<const char*>(data), size); rest.size() > 3;) {
    const bool is_refused = (rest[0] & 1) != 0;
    const std::string_view unit =
        rest.substr(3, static_cast<uint8_t>(rest[1]) * 256 + static_cast<uint8_t>(rest[2]));
    rest.remove_prefix(3 + unit.size());
    const std::vector<std::string>& stored = decoder.gop().units();
    H264Decoder resumed = H264Decoder::Restore({stored.begin(), stored.end()}).value();
    const auto image = decoder.Decode(unit, check_size);
    const auto again = resumed.Decode(unit, check_size);
    if (image.status() != again.status() ||
        (image.ok() && !std::ranges::equal(image->pixels(), again->pixels())))
      std::abort();
    if (image.ok() && !is_refused) decoder.Accept();
  }
  return 0;
}
