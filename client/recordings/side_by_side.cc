#include <utility>

#include "absl/strings/str_cat.h"
#include "reckon/client/recordings/layouts.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

// Of an image without padding, as the readers make them.
v1::RawImage HalfOf(const v1::RawImage& whole, int side) {
  v1::RawImage half;
  half.set_width(whole.width() / 2);
  half.set_height(whole.height());
  half.set_format(whole.format());
  const size_t row_bytes = whole.data().size() / whole.height();
  half.mutable_data()->reserve(whole.data().size() / 2);
  for (size_t start = side * row_bytes / 2; start < whole.data().size(); start += row_bytes)
    half.mutable_data()->append(whole.data(), start, row_bytes / 2);
  return half;
}

}  // namespace

absl::Status SplitSideBySide(const fs::path& path, Recording& recording) {
  if (recording.cameras != 1 || recording.holds_flow || recording.holds_features)
    return FileError(path, "does not hold one image for each frame, which --side-by-side splits");
  recording.layout += ", side by side";
  recording.cameras = 2;
  if (std::exchange(recording.holds_depth, false))
    recording.notices.emplace_back("the depth is not used with --side-by-side");
  recording.read_frame = [path, read_whole = std::move(recording.read_frame)](
                             const FrameRequest& request) -> absl::StatusOr<v1::Frame> {
    RECKON_ASSIGN_OR_RETURN(const v1::Frame both, read_whole({.index = request.index,
                                                              .decode = true,
                                                              .view = request.view,
                                                              .colour = request.colour}));
    const v1::RawImage& whole = both.images(0).raw();
    if (whole.width() % 2 != 0) {
      return FileError(path, absl::StrCat("is ", whole.width(),
                                          " pixels wide, which --side-by-side cannot halve"));
    }
    v1::Frame frame;
    for (int side = 0; side < request.cameras; ++side)
      *frame.add_images()->mutable_raw() = HalfOf(whole, side);
    return frame;
  };
  return absl::OkStatus();
}

}  // namespace reckon::files
