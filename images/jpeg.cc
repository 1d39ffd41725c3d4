#include <array>
#include <csetjmp>
#include <cstdio>
// libjpeg's headers need <cstdio> before them, and this order.
// clang-format off
#include <jpeglib.h>
#include <jerror.h>
// clang-format on

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/images/decode.h"
#include "reckon/images/exif.h"

namespace reckon {
namespace {

// Uses libjpeg's own interface, since TurboJPEG's tells only of the first warning, and a harmless
// one would hide a truncation after it.
class JpegDecoder {
 public:
  JpegDecoder() {
    info_.err = jpeg_std_error(&errors_);
    info_.client_data = this;
    errors_.error_exit = Fail;
    errors_.emit_message = Judge;
    progress_.progress_monitor = LimitScans;
  }
  JpegDecoder(const JpegDecoder&) = delete;
  JpegDecoder& operator=(const JpegDecoder&) = delete;
  ~JpegDecoder() { jpeg_destroy_decompress(&info_); }

  absl::StatusOr<Picture> Decode(std::string_view file, SizeCheck check_size) {
    if (!ReadHeader(file)) return Damage();
    RECKON_RETURN_IF_ERROR(check_size(info_.image_width, info_.image_height));
    const Orientation orientation = FindOrientation();
    GrayImage gray(static_cast<int>(info_.image_width), static_cast<int>(info_.image_height));
    if (!ReadPixels(gray)) return Damage();
    return Picture{std::move(gray), orientation};
  }

 private:
  // Each scan is a pass over the whole image, so a small file of many could take minutes.
  static constexpr int kMaxScans = 500;

  // libjpeg fails by jumping back into these two, which therefore hold nothing with a destructor.
  bool ReadHeader(std::string_view file) {
    if (setjmp(on_failure_) != 0) return false;
    jpeg_create_decompress(&info_);
    info_.progress = &progress_;
    jpeg_mem_src(&info_, reinterpret_cast<const unsigned char*>(file.data()), file.size());
    jpeg_save_markers(&info_, JPEG_APP0 + 1, 0xffff);
    jpeg_read_header(&info_, TRUE);
    notices_missing_pixels_ = !jpeg_has_multiple_scans(&info_) && !info_.arith_code;
    return true;
  }

  bool ReadPixels(GrayImage& gray) {
    if (setjmp(on_failure_) != 0) return false;
    info_.out_color_space = JCS_GRAYSCALE;
    jpeg_start_decompress(&info_);
    while (info_.output_scanline < info_.output_height) {
      JSAMPROW row = gray.row(static_cast<int>(info_.output_scanline));
      jpeg_read_scanlines(&info_, &row, 1);
    }
    jpeg_finish_decompress(&info_);
    return true;
  }

  Orientation FindOrientation() const {
    for (jpeg_saved_marker_ptr marker = info_.marker_list; marker; marker = marker->next) {
      const std::string_view data(reinterpret_cast<const char*>(marker->data), marker->data_length);
      if (data.starts_with(kExifMark)) return ExifOrientation(data);
    }
    return {};
  }

  absl::Status Damage() const {
    return absl::DataLossError(absl::StrCat("damaged JPEG (", cause_.data(), ")"));
  }

  static JpegDecoder& Of(j_common_ptr info) {
    return *static_cast<JpegDecoder*>(info->client_data);
  }

  static void Fail(j_common_ptr info) {
    info->err->format_message(info, Of(info).cause_.data());
    std::longjmp(Of(info).on_failure_, 1);
  }

  // Lets pass the warnings that cost no pixel, which webcams and phones draw all the time.
  static void Judge(j_common_ptr info, int level) {
    const int code = info->err->msg_code;
    const bool is_harmless = code == JWRN_EXTRANEOUS_DATA || code == JWRN_JFIF_MAJOR ||
                             code == JWRN_ADOBE_XFORM || code == JWRN_NOT_SEQUENTIAL ||
                             (code == JWRN_JPEG_EOF && Of(info).notices_missing_pixels_);
    if (level < 0 && !is_harmless) Fail(info);
  }

  static void LimitScans(j_common_ptr info) {
    JpegDecoder& decoder = Of(info);
    if (decoder.info_.input_scan_number <= kMaxScans) return;
    std::snprintf(decoder.cause_.data(), decoder.cause_.size(), "over %d scans", kMaxScans);
    std::longjmp(decoder.on_failure_, 1);
  }

  jpeg_decompress_struct info_{};
  jpeg_error_mgr errors_{};
  jpeg_progress_mgr progress_{};
  std::jmp_buf on_failure_{};
  std::array<char, JMSG_LENGTH_MAX> cause_{};
  // One Huffman scan draws a warning of its own where pixels are missing. Without that, a file that
  // ends early lacks only its end marker.
  bool notices_missing_pixels_ = false;
};

}  // namespace

absl::StatusOr<Picture> DecodeJpeg(std::string_view file, SizeCheck check_size) {
  return JpegDecoder().Decode(file, check_size);
}

}  // namespace reckon
