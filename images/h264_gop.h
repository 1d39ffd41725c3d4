#pragma once

#include <vector>

#include "reckon/images/h264_syntax.h"

namespace reckon {

// A stream's group of pictures: its access units from the last key frame on, which are all that a
// decoder needs to go on. Nothing is decoded here.
class H264Gop {
 public:
  // These bound a checkpoint, and the decoding that a resume repeats.
  static constexpr size_t kMaxUnits = 300;
  static constexpr size_t kMaxBytes = 4 << 20;

  // The unit, if it can come next; a key frame gets the parameter sets that it lacks. Beyond the
  // errors of ReadH264Unit: kDataLoss if one before it is missing, and kResourceExhausted if a key
  // frame is overdue.
  absl::StatusOr<H264Unit> Check(std::string_view bytes) const;
  // Takes what Check gave last.
  void Append(const H264Unit& unit);

  const std::vector<std::string>& units() const { return units_; }
  bool is_nearly_full() const {
    return units_.size() >= kMaxUnits * 9 / 10 || bytes_ >= kMaxBytes * 3 / 4;
  }

 private:
  std::vector<std::string> units_;
  size_t bytes_ = 0;
  // The key frame's.
  std::optional<H264Sequence> sequence_;
  std::string parameter_sets_;
  uint32_t next_frame_num_ = 0;
};

}  // namespace reckon
