#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

// The little of ITU-T H.264, section 7.3, that must be known before a decoder sees a unit. Damage
// gives kDataLoss, and a stream of a kind that is not taken kUnimplemented.
namespace reckon {

// From a sequence parameter set.
struct H264Sequence {
  // After cropping.
  int64_t width = 0;
  int64_t height = 0;
  // In whole macroblocks, as a decoder allocates them.
  int64_t coded_width = 0;
  int64_t coded_height = 0;
  int frame_num_bits = 0;

  bool operator==(const H264Sequence&) const = default;
};

// Its strings are in Annex B form. What decoding does not need, such as SEI, is left out.
struct H264Unit {
  H264Sequence sequence;
  bool has_sequence_set = false;
  std::string parameter_sets;
  std::string slices;
  // An IDR picture.
  bool is_key = false;
  bool is_reference = false;
  uint32_t frame_num = 0;
};

// `current` holds for a unit without a sequence parameter set of its own.
absl::StatusOr<H264Unit> ReadH264Unit(std::string_view bytes,
                                      const std::optional<H264Sequence>& current);

}  // namespace reckon
