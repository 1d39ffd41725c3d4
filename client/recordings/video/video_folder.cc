#include "reckon/client/recordings/video/video_folder.h"

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "reckon/client/recordings/depth_files.h"
#include "reckon/client/recordings/folders/file_names.h"
#include "reckon/client/recordings/folders/frame_times.h"
#include "reckon/client/recordings/layouts.h"

namespace reckon::files {
namespace {

// A logger stops its encoder and its list of times a moment apart.
constexpr int64_t kFramesLostAtEnd = 3;

bool IsNamedVideo(const fs::path& file) {
  return std::ranges::count(
             std::array{".mp4", ".mov", ".m4v", ".mkv", ".avi", ".webm", ".mts", ".ts"},
             absl::AsciiStrToLower(file.extension().string())) > 0;
}

fs::path FrameTimesIn(const fs::path& folder) {
  if (IsStrayScanner(folder)) return folder / "odometry.csv";
  for (const char* name :
       {"frame_timestamps.txt", "frame_timestamps.csv", "times.txt", "timestamps.txt"}) {
    if (fs::exists(folder / name)) return folder / name;
  }
  return {};
}

// Of a logger's `count` rows or files, how many come before the first frame that is shown.
size_t SkippedOf(size_t count, size_t hidden_frames, const Recording& recording) {
  return count > recording.timestamps_ns.size() ? std::min(hidden_frames, count) : 0;
}

// Returns whether the frames now have the logger's times.
bool TakeFrameTimes(const fs::path& file, size_t hidden_frames, Recording& recording) {
  absl::StatusOr<std::vector<int64_t>> logged = ReadTimesFile(file, recording.notices);
  if (!logged.ok()) {
    recording.notices.push_back(
        absl::StrCat("the video's own times are used: ", logged.status().message()));
    return false;
  }
  std::vector<int64_t> times_ns = *std::move(logged);
  times_ns.erase(times_ns.begin(),
                 times_ns.begin() +
                     static_cast<ptrdiff_t>(SkippedOf(times_ns.size(), hidden_frames, recording)));
  std::vector<int64_t>& frames_ns = recording.timestamps_ns;
  const std::string counts = absl::StrFormat("%s has %d times for %d frames, so ", file.string(),
                                             times_ns.size(), frames_ns.size());
  if (times_ns.empty() ||
      std::abs(std::ssize(times_ns) - std::ssize(frames_ns)) > kFramesLostAtEnd) {
    recording.notices.push_back(counts + "the video's own times are used");
    return false;
  }
  recording.notices.push_back(times_ns.size() == frames_ns.size()
                                  ? "the frames' times are those of " + file.string()
                                  : counts + "the last of the longer are left out");
  times_ns.resize(std::min(times_ns.size(), frames_ns.size()));
  frames_ns = std::move(times_ns);
  return true;
}

// As if the frames were images, numbered as the depth maps are.
void AttachDepthBeside(size_t hidden_frames, bool has_logged_times, Recording& recording) {
  const std::vector<fs::path> files = FilesOfDepthFolder(recording.folder, recording.notices);
  if (files.empty()) return;
  ImageList depth{files, TimesInNames(files)};
  const std::vector<DigitRun> first_name = DigitRunsOf(files[0]);
  const bool counts_from_one =
      first_name.size() == 1 && NaturalKey(first_name[0].digits) == NaturalKey("1");
  const size_t first =
      SkippedOf(files.size(), hidden_frames, recording) + (counts_from_one ? 1 : 0);
  ImageList frames;
  for (size_t i = 0; i < recording.timestamps_ns.size(); ++i)
    frames.files.emplace_back(absl::StrCat(first + i));
  if (has_logged_times) frames.timestamps_ns = recording.timestamps_ns;
  AttachDepthFiles(frames, depth, std::nullopt, recording);
}

}  // namespace

bool IsStrayScanner(const fs::path& folder) {
  return !folder.empty() && fs::exists(folder / "odometry.csv") &&
         fs::exists(folder / "camera_matrix.csv");
}

std::optional<fs::path> OnlyVideoIn(const fs::path& folder) {
  std::vector<fs::path> videos = FilesInNaturalOrder(folder);
  std::erase_if(videos, std::not_fn(IsNamedVideo));
  return videos.size() == 1 ? std::optional(videos[0]) : std::nullopt;
}

void AttachFilesBeside(const fs::path& video, size_t hidden_frames, const RecordingOptions& options,
                       Recording& recording) {
  const fs::path folder = video.has_parent_path() ? video.parent_path() : ".";
  if (OnlyVideoIn(folder).value_or("").filename() != video.filename()) return;
  recording.folder = folder;
  bool has_logged_times = false;
  // Telemetry is on the video's own clock.
  if (const fs::path times = recording.imu.empty() ? FrameTimesIn(folder) : "";
      !times.empty() && options.rate_hz) {
    recording.notices.push_back("--fps takes the place of " + times.string());
  } else if (!times.empty()) {
    has_logged_times = TakeFrameTimes(times, hidden_frames, recording);
  }
  if (IsStrayScanner(folder)) {
    recording.layout = "Stray Scanner";
    recording.notices.emplace_back("the poses and the focal lengths in odometry.csv are not used");
  }
  AttachDepthBeside(hidden_frames, has_logged_times, recording);
}

}  // namespace reckon::files
