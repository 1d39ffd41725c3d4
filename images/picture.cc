#include "reckon/images/picture.h"

#include "reckon/core/base/opencv_view.h"

namespace reckon {

std::pair<int, int> SizeOf(const Pixels& pixels) {
  return std::visit([](const auto& image) { return std::pair(image.width(), image.height()); },
                    pixels);
}

Pixels Upright(Picture picture) {
  std::visit(
      [orientation = picture.orientation]<typename T>(Image<T>& image) {
        if (orientation.transposes) {
          Image<T> transposed(image.height(), image.width());
          cv::transpose(AsMat(image), AsMat(transposed));
          image = std::move(transposed);
        }
        if (orientation.mirrors_x) cv::flip(AsMat(image), AsMat(image), 1);
        if (orientation.mirrors_y) cv::flip(AsMat(image), AsMat(image), 0);
      },
      picture.pixels);
  return std::move(picture.pixels);
}

}  // namespace reckon
