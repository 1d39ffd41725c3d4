#include <algorithm>
#include <cmath>
#include <fstream>
#include <opencv2/core/utils/logger.hpp>
#include <opencv2/imgproc.hpp>
#include <opencv2/videoio.hpp>

#include "absl/strings/str_cat.h"
#include "reckon/client/recordings/layouts.h"

namespace reckon::files {
namespace {

// Seeking is not exact in every codec, so it only ever reads on or starts again.
class Video {
 public:
  // An absolute path is never taken for a URL.
  explicit Video(const fs::path& path) : path_(fs::absolute(path)) {}

  bool Rewind() {
    next_ = 0;
    return capture_.open(path_.string(), cv::CAP_FFMPEG);
  }

  // The container's own times, which vary on phones, unless they are missing.
  std::vector<int64_t> ReadTimes(std::optional<double> rate_hz) {
    const double nominal_hz = capture_.get(cv::CAP_PROP_FPS);
    const double interval_ns = 1e9 / rate_hz.value_or(nominal_hz > 0 ? nominal_hz : 30);
    std::vector<int64_t> times;
    for (; capture_.grab(); ++next_) {
      const int64_t stamped = std::llround(1e6 * capture_.get(cv::CAP_PROP_POS_MSEC));
      const bool usable = !rate_hz && !times.empty() && stamped > times.back();
      times.push_back(usable          ? stamped
                      : times.empty() ? 0
                                      : times.back() + std::llround(interval_ns));
    }
    return times;
  }

  absl::StatusOr<v1::Frame> Read(size_t index) {
    if (index < next_) Rewind();
    while (next_ <= index && capture_.grab()) ++next_;
    cv::Mat picture;
    if (next_ != index + 1 || !capture_.retrieve(picture))
      return FileError(path_, absl::StrCat("frame ", index, " cannot be decoded"));
    cv::cvtColor(picture, picture, cv::COLOR_BGR2GRAY);
    v1::Frame frame;
    v1::RawImage& raw = *frame.add_images()->mutable_raw();
    raw.set_width(picture.cols);
    raw.set_height(picture.rows);
    raw.set_format(v1::PIXEL_FORMAT_GRAY8);
    raw.set_data(picture.data, picture.total());
    return frame;
  }

 private:
  fs::path path_;
  cv::VideoCapture capture_;
  size_t next_ = 0;
};

}  // namespace

// Zeros do not count, since UTF-16 has them.
bool IsBinary(const fs::path& file) {
  std::string head(256, ' ');
  std::ifstream(file, std::ios::binary).read(head.data(), std::ssize(head));
  const bool utf16 = head.starts_with("\xff\xfe") || head.starts_with("\xfe\xff");
  return !utf16 && std::ranges::any_of(head, [](char byte) { return byte > 0 && byte < '\t'; });
}

absl::StatusOr<Recording> OpenVideo(const fs::path& path, const RecordingOptions& options) {
  cv::utils::logging::setLogLevel(cv::utils::logging::LOG_LEVEL_SILENT);
  const auto video = std::make_shared<Video>(path);
  Recording recording{"video"};
  if (video->Rewind()) recording.timestamps_ns = video->ReadTimes(options.rate_hz);
  if (recording.timestamps_ns.empty())
    return FileError(path, "is neither text nor a video that can be decoded");
  recording.read_frame = [video](const FrameRequest& request) {
    return video->Read(request.index);
  };
  return recording;
}

}  // namespace reckon::files
