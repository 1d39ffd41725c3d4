#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

namespace reckon {

// Pixels row by row, without padding between rows.
template <typename T>
class Image {
 public:
  // Vector kernels may read this many elements past the last pixel.
  static constexpr size_t kSlack = 128;

  Image() = default;
  Image(int width, int height, T value = T())
      : width_(width), height_(height), storage_(size() + kSlack, value) {}
  // Takes over width * height pixels. They stay where they are if there is capacity for kSlack
  // more.
  static Image Adopt(int width, int height, std::vector<T> pixels) {
    Image image;
    image.storage_ = std::move(pixels);
    image.Resize(width, height);
    return image;
  }

  // Keeps the buffer where it can; the pixels' values are then unspecified.
  void Resize(int width, int height) {
    width_ = width;
    height_ = height;
    storage_.resize(size() + kSlack);
  }

  int width() const { return width_; }
  int height() const { return height_; }
  size_t size() const { return static_cast<size_t>(width_) * height_; }
  bool empty() const { return size() == 0; }

  T* row(int y) { return storage_.data() + static_cast<ptrdiff_t>(y) * width_; }
  const T* row(int y) const { return storage_.data() + static_cast<ptrdiff_t>(y) * width_; }
  T& at(int x, int y) { return row(y)[x]; }
  const T& at(int x, int y) const { return row(y)[x]; }
  std::span<T> pixels() { return {storage_.data(), size()}; }
  std::span<const T> pixels() const { return {storage_.data(), size()}; }

 private:
  int width_ = 0;
  int height_ = 0;
  std::vector<T> storage_;
};

using GrayImage = Image<uint8_t>;

// Needs 0 <= x < width - 1 and 0 <= y < height - 1.
template <typename T>
float SampleBilinear(const Image<T>& image, float x, float y) {
  const int column = static_cast<int>(x);
  const int row = static_cast<int>(y);
  const float across = x - static_cast<float>(column);
  const T* top = &image.at(column, row);
  const T* bottom = top + image.width();
  const float upper = top[0] + across * (top[1] - top[0]);
  const float lower = bottom[0] + across * (bottom[1] - bottom[0]);
  return upper + (y - static_cast<float>(row)) * (lower - upper);
}

// Optical flow in pixels of its own resolution. NaN marks an invalid vector.
struct FlowField {
  Image<float> u;
  Image<float> v;
};

}  // namespace reckon
