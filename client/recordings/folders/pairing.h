#pragma once

#include <vector>

#include "reckon/client/text/notices.h"
#include "reckon/client/text/text_file.h"

namespace reckon::files {

// One camera's images in order, and their times if those are known.
struct ImageList {
  std::vector<fs::path> files;
  std::vector<int64_t> timestamps_ns;
};

// These leave the two lists equally long, with the images of one instant at one index. Where a
// camera dropped a frame it gets an empty path, so that no other image shifts.
void PairByTime(ImageList& first, ImageList& second, Notices& notices);

// By time or name, and by position only where those have nothing in common. `folder` is for errors.
absl::Status PairImages(const fs::path& folder, ImageList& first, ImageList& second,
                        Notices& notices);

}  // namespace reckon::files
