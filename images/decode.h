#pragma once

#include <string_view>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "reckon/images/picture.h"

// The files that Image.encoded may hold. The server and the command both decode them here, so that
// a file gives the same pixels on either side. Damage gives kDataLoss.
namespace reckon {

// Sees the width and the height in a file's header, before anything is allocated for them.
using SizeCheck = absl::FunctionRef<absl::Status(int64_t, int64_t)>;

inline bool IsJpeg(std::string_view file) { return file.starts_with("\xff\xd8"); }
inline bool IsPng(std::string_view file) { return file.starts_with("\x89PNG"); }

absl::StatusOr<Picture> DecodeJpeg(std::string_view file, SizeCheck check_size);
absl::StatusOr<Picture> DecodePng(std::string_view file, SizeCheck check_size);

inline absl::StatusOr<Picture> DecodeJpegOrPng(std::string_view file, SizeCheck check_size) {
  if (IsJpeg(file)) return DecodeJpeg(file, check_size);
  if (IsPng(file)) return DecodePng(file, check_size);
  return absl::DataLossError("is neither JPEG nor PNG");
}

}  // namespace reckon
