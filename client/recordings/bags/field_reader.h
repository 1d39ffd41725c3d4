#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <string_view>

namespace reckon::files::bags {

// How a topic's messages are laid out.
enum class Wire { kRos1, kCdr, kOther };

// Takes numbers and strings from the front of some bytes. Past their end it gives zeros and empty
// strings and is no longer ok(), so a parser checks once, after its last field.
class FieldReader {
 public:
  // Little-endian and packed, as the containers' records and ROS 1's messages are.
  explicit FieldReader(std::string_view bytes) : bytes_(bytes) {}

  // CDR begins with four bytes that give its byte order, and aligns each number to its size.
  FieldReader(std::string_view message, Wire wire) : bytes_(message), wire_(wire) {
    if (wire == Wire::kRos1) return;
    const std::string_view mark = Bytes(4);
    ok_ = ok_ && wire == Wire::kCdr && mark[0] == 0 && (mark[1] == 0 || mark[1] == 1);
    if (!ok_) return;
    is_big_endian_ = mark[1] == 0;
    bytes_.remove_prefix(4);
    position_ = 0;
  }

  std::string_view Bytes(uint64_t count) {
    ok_ = ok_ && count <= bytes_.size() - position_;
    if (!ok_) return {};
    position_ += count;
    return bytes_.substr(position_ - count, count);
  }

  template <typename Number>
  Number Read() {
    if (wire_ == Wire::kCdr) Bytes(-position_ % sizeof(Number));
    std::array<char, sizeof(Number)> bytes{};
    std::ranges::copy(Bytes(bytes.size()), bytes.begin());
    if (is_big_endian_ != (std::endian::native == std::endian::big)) std::ranges::reverse(bytes);
    return std::bit_cast<Number>(bytes);
  }

  // After its length, in 32 bits.
  std::string_view Array() { return Bytes(Read<uint32_t>()); }

  // CDR's have a zero at the end.
  std::string_view String() {
    const std::string_view text = Array();
    return text.substr(0, text.find('\0'));
  }

  std::string_view rest() const { return ok_ ? bytes_.substr(position_) : std::string_view(); }
  size_t position() const { return position_; }
  Wire wire() const { return wire_; }
  bool ok() const { return ok_; }

 private:
  std::string_view bytes_;
  Wire wire_ = Wire::kRos1;
  size_t position_ = 0;
  bool is_big_endian_ = false;
  bool ok_ = true;
};

}  // namespace reckon::files::bags
