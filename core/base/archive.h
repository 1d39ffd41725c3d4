#pragma once

#include <Eigen/Core>
#include <array>
#include <cmath>
#include <cstring>
#include <deque>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "reckon/core/base/image.h"

namespace reckon {

// Writes state as bytes, or reads it back exactly. One function describes a type for both
// directions:
//
//   template <typename Archive> void Persist(Archive& archive) { archive(first_, second_); }
//
// Values are stored in that order, little-endian and without names. So any change to what is stored
// needs a new kVersion. A class knows only its present layout; core/legacy converts the older ones.
class Archive {
 public:
  static constexpr uint32_t kVersion = 3;

  // Appends to `bytes`.
  explicit Archive(std::string& bytes) : out_(&bytes) {}
  // Reads `bytes`, which are of that format.
  Archive(std::string_view bytes, uint32_t version) : in_(bytes), version_(version) {}

  bool reading() const { return out_ == nullptr; }
  // For core/legacy alone.
  uint32_t version() const { return version_; }
  // After a failure, reads give zeros and empty containers.
  bool ok() const { return ok_; }
  bool at_end() const { return in_.empty(); }

  // For what the code that uses the state relies on.
  void Require(bool holds) { ok_ = ok_ && (holds || !reading()); }

  template <typename... T>
  void operator()(T&... values) {
    (Visit(values), ...);
  }

 private:
  template <typename T>
  void Numbers(T* values, size_t count) {
    if (count == 0) return;
    if (!reading()) {
      out_->append(reinterpret_cast<const char*>(values), count * sizeof(T));
      return;
    }
    Require(count * sizeof(T) <= in_.size());
    if (ok_) std::memcpy(values, in_.data(), count * sizeof(T));
    if (ok_) in_.remove_prefix(count * sizeof(T));
    for (size_t i = 0; std::is_floating_point_v<T> && i < count; ++i)
      Require(std::isfinite(static_cast<double>(values[i])));
    if (!ok_) std::fill_n(values, count, T());
  }

  // Each element takes a byte or more, which bounds what a damaged count can allocate.
  size_t Count(size_t count) {
    auto stored = static_cast<uint32_t>(count);
    Numbers(&stored, 1);
    Require(stored <= in_.size());
    return ok_ ? stored : 0;
  }

  template <typename T>
  void Visit(T& value) {
    if constexpr (std::is_arithmetic_v<T> || std::is_enum_v<T>) {
      Numbers(&value, 1);
    } else if constexpr (requires { value.Persist(*this); }) {
      value.Persist(*this);
    } else {
      Persist(*this, value);
    }
  }

  void Visit(bool& value) {
    uint8_t byte = value ? 1 : 0;
    Numbers(&byte, 1);
    value = byte != 0;
  }

  template <int kRows, int kColumns, int kOptions, int kMaxRows, int kMaxColumns>
  void Visit(Eigen::Matrix<double, kRows, kColumns, kOptions, kMaxRows, kMaxColumns>& matrix) {
    if constexpr (kRows == Eigen::Dynamic) {
      const size_t rows = Count(matrix.rows());
      const size_t columns = kColumns == 1 ? 1 : Count(matrix.cols());
      Require(rows * columns <= in_.size());
      matrix.resize(ok_ ? rows : 0, ok_ || kColumns == 1 ? columns : 0);
    }
    Numbers(matrix.data(), matrix.size());
  }

  template <typename T>
  void Visit(Image<T>& image) {
    const size_t width = Count(image.width());
    const size_t height = Count(image.height());
    Require(width * height <= in_.size() && (width == 0) == (height == 0));
    if (reading())
      image = ok_ && width > 0 ? Image<T>(static_cast<int>(width), static_cast<int>(height))
                               : Image<T>();
    Numbers(image.pixels().data(), image.size());
  }

  template <typename T, size_t N>
  void Visit(std::array<T, N>& values) {
    if constexpr (std::is_arithmetic_v<T>) {
      Numbers(values.data(), N);
    } else {
      for (T& value : values) Visit(value);
    }
  }

  template <typename A, typename B>
  void Visit(std::pair<A, B>& pair) {
    (*this)(pair.first, pair.second);
  }

  template <typename T>
  void Visit(std::optional<T>& optional) {
    bool present = optional.has_value();
    Visit(present);
    if (reading()) optional = present ? std::optional<T>(T()) : std::nullopt;
    if (present) Visit(*optional);
  }

  template <typename Sequence>
  void Elements(Sequence& values) {
    const size_t count = Count(values.size());
    if (reading()) values.clear();
    for (size_t i = 0; i < count && ok_; ++i) Visit(reading() ? values.emplace_back() : values[i]);
  }

  template <typename T>
  void Visit(std::vector<T>& values) {
    Elements(values);
  }

  template <typename T>
  void Visit(std::deque<T>& values) {
    Elements(values);
  }

  template <typename T>
  void Visit(std::map<uint64_t, T>& values) {
    const size_t count = Count(values.size());
    if (reading()) values.clear();
    auto next = values.begin();
    for (size_t i = 0; i < count && ok_; ++i) {
      uint64_t key = reading() ? 0 : next->first;
      Visit(key);
      Visit(reading() ? values[key] : (next++)->second);
    }
  }

  std::string* out_ = nullptr;
  std::string_view in_;
  uint32_t version_ = kVersion;
  bool ok_ = true;
};

}  // namespace reckon
