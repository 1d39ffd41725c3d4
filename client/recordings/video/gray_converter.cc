#include "reckon/client/recordings/video/gray_converter.h"

extern "C" {
#include <libavutil/frame.h>
#include <libavutil/pixdesc.h>
#include <libswscale/swscale.h>
}

#include <array>
#include <cstring>
#include <opencv2/imgproc.hpp>

#include "reckon/core/base/opencv_view.h"

namespace reckon::files {
namespace {

template <typename T>
std::optional<Pixels> Resample(SwsContext* scaler, const AVFrame& frame, int width, int height) {
  // swscale's vector code needs aligned rows with room after them.
  const int stride = FFALIGN(width * static_cast<int>(sizeof(T)), 64);
  const std::unique_ptr<void, decltype(&av_free)> buffer(
      av_malloc(size_t{1} * stride * (height + 1)), av_free);
  const std::array<uint8_t*, 4> planes = {static_cast<uint8_t*>(buffer.get())};
  const std::array<int, 4> strides = {stride};
  if (!buffer || sws_scale(scaler, frame.data, frame.linesize, 0, frame.height, planes.data(),
                           strides.data()) != height)
    return std::nullopt;
  Image<T> image(width, height);
  for (int y = 0; y < height; ++y)
    std::memcpy(image.row(y), planes[0] + size_t{1} * y * stride, width * sizeof(T));
  return image;
}

// The rows of one parity, stretched to `height` rows that lie where the whole frame's would.
template <typename T>
Image<T> FieldOf(const Image<T>& woven, int parity, int height) {
  cv::Mat field((woven.height() + 1 - parity) / 2, woven.width(), AsMat(woven).type());
  for (int y = 0; y < field.rows; ++y) AsMat(woven).row(2 * y + parity).copyTo(field.row(y));
  const double rows_per_row = 1.0 * woven.height() / height;
  const cv::Matx23d field_from_image(1, 0, 0, 0, rows_per_row / 2,
                                     ((rows_per_row - 1) / 2 - parity) / 2);
  Image<T> image(woven.width(), height);
  cv::warpAffine(field, AsMat(image), field_from_image, {image.width(), height},
                 cv::INTER_CUBIC | cv::WARP_INVERSE_MAP, cv::BORDER_REPLICATE);
  return image;
}

}  // namespace

std::optional<Pixels> GrayConverter::Convert(const AVFrame& frame, int width, int height) {
  const auto source = static_cast<AVPixelFormat>(frame.format);
  const AVPixFmtDescriptor* layout = av_pix_fmt_desc_get(source);
  if (layout == nullptr) return std::nullopt;
  const bool is_deep = layout->comp[0].depth > 8;
  const bool is_woven = frame.interlaced_frame != 0 && frame.height > 1;
  const int rows = is_woven ? frame.height : height;
  scaler_.reset(sws_getCachedContext(scaler_.release(), frame.width, frame.height, source, width,
                                     rows, is_deep ? AV_PIX_FMT_GRAY16 : AV_PIX_FMT_GRAY8,
                                     SWS_BICUBIC | SWS_ACCURATE_RND, nullptr, nullptr, nullptr));
  if (!scaler_) return std::nullopt;
  if (frame.color_range == AVCOL_RANGE_JPEG) {
    // Otherwise the darkest and the brightest levels would be cut off as outside the TV range.
    const int* table = sws_getCoefficients(SWS_CS_DEFAULT);
    sws_setColorspaceDetails(scaler_.get(), table, 1, table, 1, 0, 1 << 16, 1 << 16);
  }
  std::optional<Pixels> pixels = is_deep ? Resample<uint16_t>(scaler_.get(), frame, width, rows)
                                         : Resample<uint8_t>(scaler_.get(), frame, width, rows);
  if (!pixels || !is_woven) return pixels;
  return std::visit(
      [&](const auto& woven) -> Pixels {
        return FieldOf(woven, frame.top_field_first != 0 ? 0 : 1, height);
      },
      *pixels);
}

std::vector<Pixels> GrayConverter::ConvertChannels(const AVFrame& frame, int width, int height) {
  const FfmpegHandle<AVFrame> planar(av_frame_alloc());
  colour_scaler_.reset(sws_getCachedContext(
      colour_scaler_.release(), frame.width, frame.height, static_cast<AVPixelFormat>(frame.format),
      frame.width, frame.height, AV_PIX_FMT_GBRP, SWS_BICUBIC | SWS_ACCURATE_RND, nullptr, nullptr,
      nullptr));
  if (!planar || !colour_scaler_) return {};
  const int* table = sws_getCoefficients(frame.colorspace);
  sws_setColorspaceDetails(colour_scaler_.get(), table,
                           frame.color_range == AVCOL_RANGE_JPEG ? 1 : 0, table, 1, 0, 1 << 16,
                           1 << 16);
  if (sws_scale_frame(colour_scaler_.get(), planar.get(), &frame) < 0) return {};
  std::vector<Pixels> channels;
  for (const int plane : {2, 0, 1}) {
    AVFrame grey = frame;
    grey.format = AV_PIX_FMT_GRAY8;
    grey.color_range = AVCOL_RANGE_JPEG;
    grey.data[0] = planar->data[plane];
    grey.linesize[0] = planar->linesize[plane];
    std::optional<Pixels> channel = Convert(grey, width, height);
    if (!channel) return {};
    channels.push_back(*std::move(channel));
  }
  return channels;
}

}  // namespace reckon::files
