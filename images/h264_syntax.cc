#include "reckon/images/h264_syntax.h"

#include <algorithm>
#include <array>

#include "reckon/core/base/field_error.h"

namespace reckon {
namespace {

constexpr std::string_view kStartCode("\0\0\1", 3);
constexpr int kSliceNal = 1;
constexpr int kKeySliceNal = 5;
constexpr int kSequenceSetNal = 7;
constexpr int kPictureSetNal = 8;
constexpr int64_t kMacroblockSide = 16;
// The profiles whose sequence parameter set states a chroma format and a depth.
constexpr std::array kHighProfiles = {100, 110, 122, 244, 44, 83, 86, 118, 128, 138, 139, 134, 135};

// Reads a NAL unit's payload without its emulation prevention bytes. Past a fault it gives zeros.
class NalBits {
 public:
  explicit NalBits(std::string_view nal) : rest_(nal.substr(1)) {}

  bool ok() const { return ok_; }

  bool Flag() {
    if (bits_left_ == 0) NextByte();
    return ok_ && ((byte_ >> --bits_left_) & 1) != 0;
  }

  uint32_t Fixed(int count) {
    uint32_t value = 0;
    while (count-- > 0) value = 2 * value + (Flag() ? 1 : 0);
    return value;
  }

  // Exp-Golomb. A value over `most` is a fault.
  int64_t Unsigned(int64_t most = UINT32_MAX) {
    int zeros = 0;
    while (ok_ && !Flag()) ok_ = ok_ && ++zeros < 32;
    const int64_t value = (int64_t{1} << zeros) - 1 + Fixed(zeros);
    ok_ = ok_ && value <= most;
    return ok_ ? value : 0;
  }

  int64_t Signed() {
    const int64_t code = Unsigned();
    return code % 2 == 1 ? (code + 1) / 2 : -code / 2;
  }

 private:
  void NextByte() {
    if (zero_bytes_ >= 2 && rest_.starts_with('\3')) {
      rest_.remove_prefix(1);
      zero_bytes_ = 0;
    }
    ok_ = ok_ && !rest_.empty();
    if (!ok_) return;
    byte_ = static_cast<uint8_t>(rest_[0]);
    rest_.remove_prefix(1);
    zero_bytes_ = byte_ == 0 ? zero_bytes_ + 1 : 0;
    bits_left_ = 8;
  }

  std::string_view rest_;
  uint8_t byte_ = 0;
  int bits_left_ = 0;
  int zero_bytes_ = 0;
  bool ok_ = true;
};

void SkipScalingLists(NalBits& bits) {
  for (int list = 0; list < 8; ++list) {
    if (!bits.Flag()) continue;
    int64_t scale = 8;
    for (int i = 0; i < (list < 6 ? 16 : 64) && scale != 0; ++i)
      scale = (scale + bits.Signed()) & 255;
  }
}

void SkipPictureOrder(NalBits& bits) {
  const int64_t type = bits.Unsigned(2);
  if (type == 0) bits.Unsigned();
  if (type != 1) return;
  bits.Flag();
  bits.Signed();
  bits.Signed();
  for (int64_t offsets = bits.Unsigned(255); offsets > 0; --offsets) bits.Signed();
}

absl::StatusOr<H264Sequence> ReadSequenceSet(std::string_view nal) {
  NalBits bits(nal);
  const auto profile = static_cast<int>(bits.Fixed(8));
  bits.Fixed(16);  // Constraints and level.
  bits.Unsigned(31);
  bool has_chroma = true;
  if (std::ranges::count(kHighProfiles, profile) > 0) {
    const int64_t chroma_format = bits.Unsigned(3);
    if (chroma_format > 1) return absl::UnimplementedError("must be 4:2:0 or grey");
    has_chroma = chroma_format == 1;
    if (bits.Unsigned() > 0 || bits.Unsigned() > 0)
      return absl::UnimplementedError("must have 8 bits");
    bits.Flag();
    if (bits.Flag()) SkipScalingLists(bits);
  }
  H264Sequence sequence;
  sequence.frame_num_bits = static_cast<int>(4 + bits.Unsigned(12));
  SkipPictureOrder(bits);
  bits.Unsigned(16);  // Reference frames.
  bits.Flag();
  sequence.width = sequence.coded_width = kMacroblockSide * (1 + bits.Unsigned());
  sequence.height = sequence.coded_height = kMacroblockSide * (1 + bits.Unsigned());
  const bool is_progressive = bits.Flag();
  bits.Flag();
  if (is_progressive && bits.Flag()) {
    for (int64_t* side : {&sequence.width, &sequence.width, &sequence.height, &sequence.height})
      *side -= (has_chroma ? 2 : 1) * bits.Unsigned();
  }
  if (!bits.ok() || std::min(sequence.width, sequence.height) <= 0)
    return absl::DataLossError("has a damaged sequence parameter set");
  if (!is_progressive) return absl::UnimplementedError("must not be interlaced");
  return sequence;
}

absl::Status AddSequenceSet(std::string_view nal, H264Unit& unit) {
  RECKON_ASSIGN_OR_RETURN(const H264Sequence sequence, ReadSequenceSet(nal));
  if (unit.has_sequence_set && sequence != unit.sequence)
    return absl::DataLossError("has sequence parameter sets that differ");
  unit.sequence = sequence;
  unit.has_sequence_set = true;
  return absl::OkStatus();
}

absl::Status AddSlice(std::string_view nal, H264Unit& unit) {
  if (unit.sequence == H264Sequence())
    return absl::DataLossError("lacks its parameter sets; start with a key frame that has them");
  NalBits bits(nal);
  const bool starts_picture = bits.Unsigned() == 0;
  const bool is_bidirectional = bits.Unsigned(9) % 5 == 1;
  bits.Unsigned(255);
  const uint32_t frame_num = bits.Fixed(unit.sequence.frame_num_bits);
  const bool is_key = (nal[0] & 0x1f) == kKeySliceNal;
  if (!bits.ok()) return absl::DataLossError("has a damaged slice header");
  if (is_bidirectional) return absl::UnimplementedError("must not have B-frames");
  if (unit.slices.empty()) {
    unit.is_key = is_key;
    unit.is_reference = (nal[0] & 0x60) != 0;
    unit.frame_num = frame_num;
    return starts_picture ? absl::OkStatus() : absl::DataLossError("lacks its first slice");
  }
  if (starts_picture || frame_num != unit.frame_num || is_key != unit.is_key)
    return absl::DataLossError("holds more than one picture");
  return absl::OkStatus();
}

absl::Status AddNal(std::string_view nal, H264Unit& unit) {
  const int type = nal.empty() ? 0 : nal[0] & 0x1f;
  if (type == kSliceNal || type == kKeySliceNal) {
    RECKON_RETURN_IF_ERROR(AddSlice(nal, unit));
    unit.slices.append(kStartCode).append(nal);
  } else if (type == kSequenceSetNal || type == kPictureSetNal) {
    if (!unit.slices.empty()) return absl::DataLossError("has a parameter set after its picture");
    if (type == kSequenceSetNal) RECKON_RETURN_IF_ERROR(AddSequenceSet(nal, unit));
    unit.parameter_sets.append(kStartCode).append(nal);
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<H264Unit> ReadH264Unit(std::string_view bytes,
                                      const std::optional<H264Sequence>& current) {
  size_t start = bytes.find(kStartCode);
  if (start == std::string_view::npos || bytes.find_first_not_of('\0') < start)
    return absl::DataLossError("does not begin with a start code, as the Annex B form does");
  H264Unit unit{current.value_or(H264Sequence())};
  while (start != std::string_view::npos) {
    bytes.remove_prefix(start + kStartCode.size());
    start = bytes.find(kStartCode);
    const std::string_view padded = bytes.substr(0, start);
    RECKON_RETURN_IF_ERROR(AddNal(padded.substr(0, padded.find_last_not_of('\0') + 1), unit));
  }
  if (unit.slices.empty())
    return absl::DataLossError("holds no picture; parameter sets go in front of their key frame");
  return unit;
}

}  // namespace reckon
