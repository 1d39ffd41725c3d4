#include "reckon/client/recordings/folders/frame_files.h"

#include <algorithm>
#include <array>
#include <map>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "reckon/client/recordings/folders/file_names.h"
#include "reckon/client/recordings/image_file.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

// Files whose names differ only in their numbers.
struct Series {
  std::vector<fs::path> files;
  ImageKind kind = ImageKind::kGray8;
  bool is_named_depth = false;
};

// Such as "frame-#.color.png".
std::string PatternOf(const fs::path& file) {
  std::string pattern;
  for (const char c : absl::AsciiStrToLower(file.filename().string())) {
    if (!absl::ascii_isdigit(c) || !pattern.ends_with('#'))
      pattern += absl::ascii_isdigit(c) ? '#' : c;
  }
  return pattern;
}

std::map<std::string, Series> SeriesAmong(const std::vector<fs::path>& files,
                                          bool in_depth_folder) {
  std::map<std::string, Series> all;
  for (const fs::path& file : files) all[PatternOf(file)].files.push_back(file);
  for (auto& [pattern, series] : all) {
    series.is_named_depth =
        absl::StrContains(pattern, "depth") || absl::StrContains(pattern, "dispar");
    // Decoding is of no use without another series, and too slow for names without a pattern, such
    // as hashes.
    const bool is_alone = all.size() == 1 && !series.is_named_depth && !in_depth_folder;
    if (is_alone || (series.files.size() == 1 && all.size() > 20)) continue;
    // One damaged file must not condemn its series.
    series.kind = KindOfImage(series.files.front());
    if (series.kind == ImageKind::kUnreadable)
      series.kind = KindOfImage(series.files[series.files.size() / 2]);
    series.is_named_depth |= in_depth_folder && series.kind == ImageKind::kGray16;
  }
  return all;
}

// Null for frames.
const char* WhyNotFrames(const Series& series, const std::map<std::string, Series>& all) {
  const auto beside = [&](auto holds) {
    return std::ranges::any_of(all, [&](const auto& entry) {
      const Series& other = entry.second;
      return &other != &series && other.kind != ImageKind::kUnreadable && !other.is_named_depth &&
             holds(other);
    });
  };
  const bool is_deep = series.kind == ImageKind::kGray16;
  const auto is_as_long = [&](const Series& other) {
    return 2 * other.files.size() >= series.files.size();
  };
  const auto is_picture = [&](const Series& other) {
    return other.kind != ImageKind::kGray16 && is_as_long(other);
  };
  if (series.is_named_depth ? is_deep || beside(is_as_long) : is_deep && beside(is_picture))
    return "depth";
  if (series.kind == ImageKind::kUnreadable && beside([](const Series&) { return true; }))
    return "not an image";
  const auto is_numbered = [](const Series& other) { return other.files.size() > 2; };
  if (DigitRunsOf(series.files[0]).empty() && beside(is_numbered)) return "without a number";
  return nullptr;
}

// Two images with the same numbers are of one instant, and tracking both in turn would be nonsense.
absl::Status CheckOneSeries(const fs::path& folder, const std::vector<fs::path>& files,
                            Notices& notices) {
  std::set<std::string> seen;
  std::vector<fs::path> repeats;
  size_t neighbours = 0;
  std::string last;
  for (const fs::path& file : files) {
    const std::string numbers = NumbersIn(file);
    if (numbers.empty()) continue;
    if (!seen.insert(numbers).second) repeats.push_back(file);
    neighbours += numbers == last ? 1 : 0;
    last = numbers;
  }
  if (neighbours > 1 && 4 * neighbours > files.size()) {
    return FileError(folder, absl::StrCat("holds several images for each instant, such as ",
                                          repeats[0].filename().string(),
                                          "; put the frames in a folder of their own"));
  }
  if (repeats.size() > 1) {
    notices.push_back(NameFiles(repeats) +
                      " repeat the numbers of other images, and are tracked after those");
  }
  return absl::OkStatus();
}

std::vector<std::vector<fs::path>> SplitBySide(const std::vector<fs::path>& files,
                                               Notices& notices) {
  std::vector<std::vector<fs::path>> sides(3);
  for (const fs::path& file : files) sides[SplitSide(file).camera.value_or(2)].push_back(file);
  if (std::min(sides[0].size(), sides[1].size()) * 4 <= files.size()) return {files};
  if (!sides[2].empty())
    notices.push_back("left out as neither left nor right: " + NameFiles(sides[2]));
  sides.pop_back();
  return sides;
}

}  // namespace

std::vector<fs::path> FilesButText(const fs::path& folder) {
  std::vector<fs::path> files = FilesInNaturalOrder(folder);
  std::erase_if(files, [](const fs::path& file) {
    return std::ranges::count(
               std::array{".txt", ".yaml", ".yml", ".json", ".xml", ".csv", ".md", ".html", ".ini"},
               absl::AsciiStrToLower(file.extension().string())) > 0;
  });
  return files;
}

absl::StatusOr<std::vector<std::vector<fs::path>>> FindFrameFiles(const fs::path& folder,
                                                                  Notices& notices,
                                                                  std::vector<fs::path>* depth) {
  std::vector<fs::path> files = FilesButText(folder);
  const std::map<std::string, Series> all =
      SeriesAmong(files, fs::canonical(folder).filename() == "depth");
  std::set<std::string> left_out;
  for (const auto& [pattern, series] : all) {
    const char* reason = WhyNotFrames(series, all);
    if (reason == nullptr) continue;
    left_out.insert(pattern);
    if (depth != nullptr && depth->empty() && absl::StrContains(pattern, "depth") &&
        HoldsDepth(series.files)) {
      *depth = series.files;
    } else {
      notices.push_back(absl::StrCat("left out as ", reason, ": ", NameFiles(series.files)));
    }
  }
  std::erase_if(files, [&](const fs::path& file) { return left_out.contains(PatternOf(file)); });
  if (files.empty()) {
    return FileError(folder, left_out.empty() ? "holds no images"
                                              : "holds only depth images; give the colour ones");
  }
  std::vector<std::vector<fs::path>> cameras = SplitBySide(files, notices);
  for (const std::vector<fs::path>& camera : cameras)
    RECKON_RETURN_IF_ERROR(CheckOneSeries(folder, camera, notices));
  return cameras;
}

bool HoldsDepth(const std::vector<fs::path>& files) {
  return !files.empty() &&
         (ReadDepth(files.front()).ok() || ReadDepth(files[files.size() / 2]).ok());
}

std::string NameFiles(const std::vector<fs::path>& files) {
  return files[0].string() +
         (files.size() > 1 ? absl::StrCat(" and ", files.size() - 1, " more") : "");
}

}  // namespace reckon::files
