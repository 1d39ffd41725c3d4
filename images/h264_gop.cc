#include "reckon/images/h264_gop.h"

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"

namespace reckon {

absl::StatusOr<H264Unit> H264Gop::Check(std::string_view bytes) const {
  RECKON_ASSIGN_OR_RETURN(H264Unit unit, ReadH264Unit(bytes, sequence_));
  if (unit.is_key) {
    // Picture parameter sets that are only repeated must not pile up.
    if (!unit.has_sequence_set) {
      unit.parameter_sets =
          parameter_sets_ +
          (parameter_sets_.ends_with(unit.parameter_sets) ? "" : unit.parameter_sets);
    }
  } else if (unit.sequence != sequence_ || unit.frame_num != next_frame_num_) {
    return absl::DataLossError("builds on a unit that is missing; a key frame is needed");
  }
  const size_t size = unit.parameter_sets.size() + unit.slices.size();
  if (unit.is_key ? size > kMaxBytes : units_.size() == kMaxUnits || bytes_ + size > kMaxBytes) {
    return absl::ResourceExhaustedError(absl::StrCat("a key frame must come within ", kMaxUnits,
                                                     " units and ", kMaxBytes >> 20, " MiB"));
  }
  return unit;
}

void H264Gop::Append(const H264Unit& unit) {
  if (unit.is_key) {
    *this = {};
    sequence_ = unit.sequence;
    parameter_sets_ = unit.parameter_sets;
  }
  bytes_ += units_.emplace_back(unit.parameter_sets + unit.slices).size();
  next_frame_num_ =
      (unit.frame_num + (unit.is_reference ? 1 : 0)) % (1U << unit.sequence.frame_num_bits);
}

}  // namespace reckon
