#pragma once

#include <vector>

#include "reckon/client/text/text_file.h"
#include "reckon/core/base/image.h"
#include "reckon/v1/input.pb.h"

namespace reckon::files {

// An image of any format that OpenCV reads, recognised by content. JPEG and PNG are passed on as
// they are, unless `decode` asks for raw pixels.
absl::StatusOr<v1::Image> ReadImage(const fs::path& path, bool decode);

// The format goes by the extension.
absl::Status WriteImage(const fs::path& path, const GrayImage& image);

// The files of a folder that are not hidden, with "2" before "10".
std::vector<fs::path> FilesInNaturalOrder(const fs::path& folder);

}  // namespace reckon::files
