#include "reckon/client/recordings/depth_files.h"

#include <algorithm>
#include <map>

#include "absl/strings/str_cat.h"
#include "reckon/client/recordings/folders/file_names.h"
#include "reckon/client/recordings/folders/frame_files.h"
#include "reckon/client/recordings/image_file.h"
#include "reckon/client/recordings/time_pairing.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

std::vector<fs::path> DepthByTime(const ImageList& images, const ImageList& depth,
                                  Notices& notices) {
  std::vector<fs::path> paired;
  paired.reserve(images.files.size());
  for (const auto& index : PairDepthByTime(images.timestamps_ns, depth.timestamps_ns, notices))
    paired.push_back(index ? depth.files[*index] : fs::path());
  return paired;
}

std::vector<fs::path> DepthByNumbers(const ImageList& images, const ImageList& depth) {
  std::map<std::string, fs::path> by_numbers;
  for (const fs::path& file : depth.files) by_numbers.emplace(NumbersIn(file), file);
  by_numbers.erase("");
  std::vector<fs::path> paired;
  paired.reserve(images.files.size());
  for (const fs::path& file : images.files) paired.push_back(by_numbers[NumbersIn(file)]);
  return paired;
}

size_t CountFiles(const std::vector<fs::path>& files) {
  return files.size() - std::ranges::count(files, fs::path());
}

std::vector<fs::path> PairDepth(const ImageList& images, const ImageList& depth, Notices& notices) {
  const bool are_timed = !images.timestamps_ns.empty() && !depth.timestamps_ns.empty();
  std::vector<fs::path> paired =
      are_timed ? DepthByTime(images, depth, notices) : DepthByNumbers(images, depth);
  // Times that overlap are of one clock, and then say that the two are not taken together.
  const bool share_clock = are_timed &&
                           images.timestamps_ns.front() <= depth.timestamps_ns.back() &&
                           depth.timestamps_ns.front() <= images.timestamps_ns.back();
  if (CountFiles(paired) > 0 || share_clock || images.files.size() != depth.files.size())
    return paired;
  notices.emplace_back(
      "the images and the depth maps share no number or time, so they are paired by position");
  return depth.files;
}

}  // namespace

std::vector<fs::path> FilesOfDepthFolder(const fs::path& folder, Notices& notices) {
  const std::optional<fs::path> inner = FindFolder(folder, {"depth"});
  if (!inner) return {};
  std::vector<fs::path> files = FilesButText(*inner);
  if (HoldsDepth(files)) return files;
  notices.push_back("left out, as it holds no depth of 16 bits or floats: " + inner->string());
  return {};
}

void AttachDepthFiles(const ImageList& images, const ImageList& depth,
                      std::optional<double> units_per_metre, Recording& recording) {
  std::vector<fs::path> files = PairDepth(images, depth, recording.notices);
  for (fs::path& file : files) {
    if (!fs::exists(file)) file.clear();
  }
  recording.sources.insert(recording.sources.end(), depth.files.begin(), depth.files.end());
  const size_t count = CountFiles(files);
  if (count < depth.files.size()) {
    recording.notices.push_back(absl::StrCat(
        depth.files.size() - count, " of ", depth.files.size(),
        " depth maps are not used: they are missing, or have no image with their number "
        "or within ",
        kMaxDepthOffsetNs / 1'000'000, " ms"));
  }
  if (count == 0) return;
  if (count < files.size()) {
    recording.notices.push_back(
        absl::StrCat(files.size() - count, " of ", files.size(), " frames have no depth map"));
  }
  recording.holds_depth = true;
  recording.depth_unit_is_assumed = !units_per_metre;
  recording.read_frame = [files = std::move(files), units_per_metre,
                          read = std::move(recording.read_frame)](
                             const FrameRequest& request) -> absl::StatusOr<v1::Frame> {
    RECKON_ASSIGN_OR_RETURN(v1::Frame frame, read(request));
    if (!request.depth || files[request.index].empty()) return frame;
    v1::DepthImage& map = *frame.mutable_depth();
    RECKON_ASSIGN_OR_RETURN(
        map, (request.decode ? ReadDepth : ReadDepthKeepingPng)(files[request.index]));
    if (request.depth_scale) {
      map.set_units_per_metre(*request.depth_scale);
    } else if (units_per_metre && map.encoding() != v1::DEPTH_ENCODING_FLOAT32) {
      map.set_units_per_metre(*units_per_metre);
    }
    return frame;
  };
}

void SetDepthScale(double units_per_metre, Recording& recording) {
  recording.depth_unit_is_assumed = false;
  recording.read_frame = [units_per_metre,
                          read = std::move(recording.read_frame)](FrameRequest request) {
    request.depth_scale = units_per_metre;
    return read(request);
  };
}

void NoteAssumedDepthUnit(Recording& recording) {
  if (!recording.holds_depth || !recording.depth_unit_is_assumed) return;
  for (size_t index = 0; index < recording.timestamps_ns.size(); ++index) {
    const absl::StatusOr<v1::Frame> frame = recording.read_frame({.index = index, .depth = true});
    if (!frame.ok() || !frame->has_depth()) continue;
    recording.notices.push_back(absl::StrCat(
        "nothing gives the depth's unit, so it is taken for ",
        frame->depth().encoding() == v1::DEPTH_ENCODING_FLOAT32 ? "metres" : "millimetres",
        "; --depth-scale sets it"));
    return;
  }
}

}  // namespace reckon::files
