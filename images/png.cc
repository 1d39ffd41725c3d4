#include <spng.h>

#include <memory>
#include <opencv2/imgproc.hpp>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/base/opencv_view.h"
#include "reckon/images/decode.h"
#include "reckon/images/exif.h"
#include "reckon/images/png_inflation.h"

namespace reckon {
namespace {

absl::Status DamagedPng(int error) {
  return absl::DataLossError(absl::StrCat("damaged PNG (", spng_strerror(error), ")"));
}

template <typename T>
absl::StatusOr<Pixels> DecodePngAs(spng_format format, int channels, const spng_ihdr& header,
                                   spng_ctx* decoder) {
  Image<T> gray(static_cast<int>(header.width), static_cast<int>(header.height));
  cv::Mat decoded = AsMat(gray);
  decoded.create(decoded.size(), CV_MAKETYPE(decoded.depth(), channels));
  if (const int error =
          spng_decode_image(decoder, decoded.data, decoded.total() * decoded.elemSize(), format, 0))
    return DamagedPng(error);
  if (channels > 1) cv::cvtColor(decoded, AsMat(gray), cv::COLOR_RGB2GRAY);
  return Pixels(std::move(gray));
}

absl::StatusOr<Pixels> DecodePngPixels(const spng_ihdr& header, spng_ctx* decoder) {
  const bool is_gray = header.color_type == SPNG_COLOR_TYPE_GRAYSCALE;
  if (header.bit_depth == 16) {
    return is_gray ? DecodePngAs<uint16_t>(SPNG_FMT_PNG, 1, header, decoder)
                   : DecodePngAs<uint16_t>(SPNG_FMT_RGBA16, 4, header, decoder);
  }
  return is_gray ? DecodePngAs<uint8_t>(SPNG_FMT_G8, 1, header, decoder)
                 : DecodePngAs<uint8_t>(SPNG_FMT_RGB8, 3, header, decoder);
}

using PngDecoder = std::unique_ptr<spng_ctx, decltype(&spng_ctx_free)>;

// `file` must outlive it.
PngDecoder DecoderOf(std::string_view file, bool checks_sums) {
  PngDecoder decoder(spng_ctx_new(checks_sums ? 0 : SPNG_CTX_IGNORE_ADLER32), spng_ctx_free);
  constexpr size_t kMaxMetadataBytes = 16 << 20;
  spng_set_chunk_limits(decoder.get(), kMaxMetadataBytes, kMaxMetadataBytes);
  if (!checks_sums) spng_set_crc_action(decoder.get(), SPNG_CRC_USE, SPNG_CRC_USE);
  spng_set_png_buffer(decoder.get(), file.data(), file.size());
  return decoder;
}

// Whatever is unusual or damaged is left to spng, which also names the damage.
std::optional<std::string> Inflated(std::string_view file, const spng_ihdr& header,
                                    spng_ctx* decoder) {
  // Two more copies of a larger image would cost more memory than the time is worth.
  constexpr size_t kMaxBytes = 16 << 20;
  size_t bytes = 0;
  if (header.interlace_method != 0 || spng_decoded_image_size(decoder, SPNG_FMT_PNG, &bytes) != 0 ||
      bytes > kMaxBytes)
    return std::nullopt;
  return WithPixelsInflated(file, bytes + header.height);
}

}  // namespace

absl::StatusOr<Picture> DecodePng(std::string_view file, SizeCheck check_size) {
  PngDecoder decoder = DecoderOf(file, true);
  spng_ihdr header{};
  if (const int error = spng_get_ihdr(decoder.get(), &header)) return DamagedPng(error);
  RECKON_RETURN_IF_ERROR(check_size(header.width, header.height));
  const std::optional<std::string> inflated = Inflated(file, header, decoder.get());
  if (inflated) decoder = DecoderOf(*inflated, false);
  Picture picture;
  RECKON_ASSIGN_OR_RETURN(picture.pixels, DecodePngPixels(header, decoder.get()));
  // The chunk may also follow the pixels. Damage there costs no pixel, so it is let pass.
  spng_exif exif{};
  if (spng_get_exif(decoder.get(), &exif) == 0 ||
      (spng_decode_chunks(decoder.get()) == 0 && spng_get_exif(decoder.get(), &exif) == 0))
    picture.orientation = ExifOrientation({exif.data, exif.length});
  return picture;
}

}  // namespace reckon
