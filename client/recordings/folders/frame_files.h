#pragma once

#include <vector>

#include "reckon/client/text/notices.h"
#include "reckon/client/text/text_file.h"

namespace reckon::files {

// All but the text files that may lie among the frames, in natural order.
std::vector<fs::path> FilesButText(const fs::path& folder);

// The images of a folder that are frames: one list, or two where the names say left and right.
// Depth images and strays are left out with a notice.
absl::StatusOr<std::vector<std::vector<fs::path>>> FindFrameFiles(const fs::path& folder,
                                                                  Notices& notices);

// Such as "a.png and 3 more".
std::string NameFiles(const std::vector<fs::path>& files);

}  // namespace reckon::files
