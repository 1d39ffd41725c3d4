#pragma once

#include <vector>

#include "reckon/client/text/notices.h"
#include "reckon/client/text/text_file.h"

namespace reckon::files {

// All but the text files that may lie among the frames, in natural order.
std::vector<fs::path> FilesButText(const fs::path& folder);

// The images of a folder that are frames: one list, or two where the names say left and right.
// Strays are left out with a notice. So are depth maps, unless `depth` takes one series of them.
absl::StatusOr<std::vector<std::vector<fs::path>>> FindFrameFiles(
    const fs::path& folder, Notices& notices, std::vector<fs::path>* depth = nullptr);

// Whether they are depth maps, and not pictures of them.
bool HoldsDepth(const std::vector<fs::path>& files);

// Such as "a.png and 3 more".
std::string NameFiles(const std::vector<fs::path>& files);

}  // namespace reckon::files
