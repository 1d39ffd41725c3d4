#include "reckon/images/thumbnail.h"

#include <cstdio>
#include <cstdlib>
#include <memory>
#include <opencv2/imgproc.hpp>
// libjpeg's header needs <cstdio> before it.
#include <jpeglib.h>

#include "reckon/core/base/opencv_view.h"

namespace reckon {

// libjpeg fails here only for lack of memory.
std::string ThumbnailOf(const GrayImage& image, int side) {
  constexpr int kQuality = 70;
  const double scale = std::min(1.0, 1.0 * side / std::max(image.width(), image.height()));
  cv::Mat small;
  cv::resize(AsMat(image), small,
             {cvCeil(scale * image.width() - 1e-9), cvCeil(scale * image.height() - 1e-9)}, 0, 0,
             cv::INTER_AREA);
  jpeg_error_mgr errors{};
  jpeg_compress_struct info{.err = jpeg_std_error(&errors)};
  jpeg_create_compress(&info);
  unsigned char* bytes = nullptr;
  unsigned long size = 0;  // NOLINT(google-runtime-int)
  jpeg_mem_dest(&info, &bytes, &size);
  info.image_width = small.cols;
  info.image_height = small.rows;
  info.input_components = 1;
  info.in_color_space = JCS_GRAYSCALE;
  jpeg_set_defaults(&info);
  jpeg_set_quality(&info, kQuality, TRUE);
  jpeg_start_compress(&info, TRUE);
  for (int y = 0; y < small.rows; ++y) {
    JSAMPROW row = small.ptr(y);
    jpeg_write_scanlines(&info, &row, 1);
  }
  jpeg_finish_compress(&info);
  jpeg_destroy_compress(&info);
  const std::unique_ptr<unsigned char, decltype(&std::free)> owned(bytes, std::free);
  return {bytes, bytes + size};
}

}  // namespace reckon
