#include "reckon/client/recordings/unused_files.h"

#include <algorithm>
#include <set>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"

namespace reckon::files {
namespace {

constexpr size_t kMaxNamedFiles = 12;

// Strays among the images are named where the frames are chosen.
bool MayHoldData(const fs::directory_entry& entry) {
  std::error_code error;
  const fs::path& path = entry.path();
  if (path.filename().string().starts_with('.')) return false;
  if (entry.is_directory(error)) return !fs::is_empty(path, error);
  return path.extension() == ".csv" || path.extension() == ".json" ||
         (path.extension() == ".txt" &&
          !absl::StartsWithIgnoreCase(path.stem().string(), "readme"));
}

}  // namespace

void NoteUnusedFiles(Recording& recording) {
  const fs::path folder = (fs::absolute(recording.folder) / "").lexically_normal().parent_path();
  const fs::path here = fs::current_path();
  std::set<fs::path> used;
  for (const fs::path& source : recording.sources) {
    const fs::path within = (here / source).lexically_normal().lexically_relative(folder);
    if (!within.empty()) used.insert(*within.begin());
  }
  std::set<std::string> unused;
  std::error_code error;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder, error)) {
    const fs::path name = entry.path().filename();
    const auto is_named = [text = (recording.folder / name).string()](const std::string& notice) {
      return absl::StrContains(notice, text);
    };
    if (!used.contains(name) && MayHoldData(entry) &&
        std::ranges::none_of(recording.notices, is_named))
      unused.insert(name.string() + (entry.is_directory(error) ? "/" : ""));
  }
  if (unused.empty()) return;
  const auto named = static_cast<ptrdiff_t>(std::min(unused.size(), kMaxNamedFiles));
  recording.notices.push_back(absl::StrCat(
      "not used: ", absl::StrJoin(unused.begin(), std::next(unused.begin(), named), ", "),
      unused.size() > kMaxNamedFiles ? absl::StrCat(" and ", unused.size() - named, " more") : ""));
}

}  // namespace reckon::files
