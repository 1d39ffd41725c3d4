#include <algorithm>
#include <cmath>
#include <fstream>
#include <map>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "reckon/client/recordings/folders/frame_times.h"
#include "reckon/client/recordings/image_file.h"
#include "reckon/client/recordings/layouts.h"
#include "reckon/client/recordings/video/video_decoder.h"
#include "reckon/client/recordings/video/video_folder.h"
#include "reckon/core/base/opencv_view.h"

namespace reckon::files {
namespace {

constexpr double kAssumedVideoRateHz = 30;
// Pixels further from square than this come from a damaged header.
constexpr double kLargestPixelAspect = 8;
// Encoders round a scaled frame's sides, which changes its aspect ratio by up to this share.
constexpr double kSameShape = 0.02;

// How a viewer shows the stored pixels.
struct Display {
  Orientation orientation;
  double pixel_aspect = 1;
  // Of the largest frame, as stored. Smaller ones of its shape are enlarged to it.
  int width = 0;
  int height = 0;
  // Its packets are H.264 that a server takes, all of this size.
  bool can_be_forwarded = false;
};

Display DisplayOf(const VideoDecoder& decoder, Notices& notices) {
  Display display;
  if (std::abs(std::log(decoder.pixel_aspect())) < std::log(kLargestPixelAspect)) {
    display.pixel_aspect = decoder.pixel_aspect();
  } else {
    notices.push_back(
        absl::StrFormat("the pixel aspect ratio of %g is taken for 1", decoder.pixel_aspect()));
  }
  const int32_t* matrix = decoder.display_matrix();
  if (matrix == nullptr) return display;
  // It shows the pixel (x, y) at (a x + c y, b x + d y).
  const double a = matrix[0];
  const double b = matrix[1];
  const double c = matrix[3];
  const double d = matrix[4];
  display.orientation = std::abs(b) > std::abs(a) ? Orientation{true, c < 0, b < 0}
                                                  : Orientation{false, a < 0, d < 0};
  if (std::min(std::abs(a), std::abs(b)) > 0.01 * std::hypot(a, b))
    notices.emplace_back("the video asks for an odd angle, and gets the nearest quarter turn");
  return display;
}

// From 0 at the first frame. A frame without a time, or after a jump back of the clock where two
// recordings were joined, follows the one before at the nominal rate.
std::vector<int64_t> TimesFromStamps(const std::vector<std::optional<int64_t>>& stamps,
                                     double rate_hz, Notices& notices) {
  constexpr int64_t kClockJumpNs = 500'000'000;
  // Containers without presentation times lose those of the frames that a decoder holds back.
  constexpr size_t kHeldBackFrames = 16;
  const int64_t interval_ns = std::llround(1e9 / rate_hz);
  std::vector<int64_t> times;
  std::optional<int64_t> origin_ns;
  int made_up = 0;
  for (const std::optional<int64_t>& stamp : stamps) {
    const int64_t next_ns = times.empty() ? 0 : times.back() + interval_ns;
    const bool jumps = stamp && origin_ns && *stamp - *origin_ns < times.back() - kClockJumpNs;
    if (stamp && (!origin_ns || jumps)) origin_ns = *stamp - next_ns;
    const bool is_held_back = origin_ns && times.size() + kHeldBackFrames >= stamps.size();
    made_up += jumps || (!stamp && !is_held_back) ? 1 : 0;
    times.push_back(stamp ? *stamp - *origin_ns : next_ns);
  }
  if (made_up > 0) {
    notices.push_back(
        absl::StrFormat("%d of %d frames have no usable time, so %.4g a second are assumed there; "
                        "--fps sets the rate",
                        made_up, stamps.size(), rate_hz));
  }
  return times;
}

void NoteLosses(const VideoDecoder::Tally& tally, double rate_hz, Notices& notices) {
  if (tally.frames < tally.held_frames) {
    notices.push_back(absl::StrFormat(
        "only %d of the video's %d frames could be read: it is truncated or damaged", tally.frames,
        tally.held_frames));
  } else if (tally.missing_s > 0.1 + 2 / rate_hz) {
    notices.push_back(
        absl::StrFormat("only %d frames could be read: the video is truncated, and ends %.1f s "
                        "before its header says",
                        tally.frames, tally.missing_s));
  }
  if (tally.damaged_frames > 0)
    notices.push_back(
        absl::StrFormat("the decoder patched %d damaged frames", tally.damaged_frames));
  if (tally.is_interlaced)
    notices.emplace_back("the video is interlaced, so the earlier field of each frame is used");
}

void NoteOtherStreams(const VideoDecoder& decoder, Notices& notices) {
  const std::vector<VideoDecoder::VideoStream> streams = decoder.video_streams();
  std::string list;
  for (int number = 0; const VideoDecoder::VideoStream& stream : streams) {
    absl::StrAppendFormat(&list, "%s%d is %dx%d%s", list.empty() ? "" : ", ", number++,
                          stream.width, stream.height, stream.is_read ? " and is read" : "");
  }
  if (streams.size() > 1) {
    notices.push_back(
        absl::StrFormat("only one of the %d video streams is read, which --video-stream picks: %s",
                        streams.size(), list));
  }
  if (const std::vector<std::string> tags = decoder.other_data_tracks(); !tags.empty())
    notices.push_back("data tracks that are not used: " + absl::StrJoin(tags, ", "));
}

// Decodes the rest of the video, for each frame's time and the largest size.
std::vector<std::optional<int64_t>> ScanFrames(VideoDecoder& decoder, Display& display,
                                               Notices& notices) {
  std::vector<std::optional<int64_t>> stamps;
  std::map<std::pair<int, int>, size_t> sizes;
  do {
    stamps.push_back(decoder.timestamp_ns());
    ++sizes[{decoder.width(), decoder.height()}];
  } while (decoder.Next());
  std::tie(display.width, display.height) = sizes.rbegin()->first;
  display.can_be_forwarded = decoder.can_be_forwarded() && sizes.size() == 1;
  if (sizes.size() > 1) {
    notices.push_back(absl::StrFormat(
        "the video changes its resolution: %d of %d frames are enlarged to %dx%d",
        stamps.size() - sizes.rbegin()->second, stamps.size(), display.width, display.height));
  }
  return stamps;
}

void ReadTelemetry(const VideoDecoder& decoder, int64_t first_frame_ns, Recording& recording) {
  if (decoder.telemetry().empty()) return;
  recording.imu = ImuOfGpmf(decoder.telemetry(), recording.notices);
  recording.imu_is_loose = true;
  for (v1::ImuSample& sample : recording.imu)
    sample.set_timestamp_ns(sample.timestamp_ns() - first_frame_ns);
}

absl::Status NoVideo(const fs::path& path, const RecordingOptions& options) {
  if (const auto any = options.video_stream
                           ? VideoDecoder::Open(path, std::nullopt, VideoDecoder::Pass::kSurvey)
                           : nullptr) {
    return FileError(
        path, absl::StrFormat("has no video stream %d that can be decoded; they count from 0 to %d",
                              *options.video_stream, std::ssize(any->video_streams()) - 1));
  }
  return FileError(path,
                   "is neither text nor a video that can be decoded; if a recording was cut "
                   "short, it may lack its index");
}

// Seeking is not exact in every codec, so it only ever reads on or starts again.
class VideoFrames {
 public:
  VideoFrames(fs::path path, std::optional<int> stream, const Display& display)
      : path_(std::move(path)), stream_(stream), display_(display) {}

  absl::StatusOr<v1::Frame> Read(const FrameRequest& request) {
    const bool forwards = Forwards(request);
    if (!decoder_ || request.index + (forwards ? 0 : 1) < decoded_ || forwards != is_forwarding_) {
      decoder_ = VideoDecoder::Open(path_, stream_, VideoDecoder::Pass::kFrames);
      decoded_ = 0;
      is_forwarding_ = forwards;
    }
    return forwards ? ReadUnit(request.index) : ReadPixels(request);
  }

 private:
  bool Forwards(const FrameRequest& request) const {
    const auto [transposes, mirrors_x, mirrors_y] = display_.orientation;
    return request.forwards_h264 && display_.can_be_forwarded &&
           !(request.view.upright && (transposes || mirrors_x || mirrors_y)) &&
           (display_.pixel_aspect == 1 || request.view.stretch == Stretch::kNone);
  }

  absl::StatusOr<v1::Frame> ReadUnit(size_t index) {
    std::optional<std::string> unit;
    for (; decoder_ && decoded_ <= index; ++decoded_) unit = decoder_->NextUnit();
    if (!unit) return FileError(path_, absl::StrFormat("frame %d cannot be read", index));
    v1::Frame frame;
    frame.add_images()->set_h264(*std::move(unit));
    return frame;
  }

  absl::StatusOr<v1::Frame> ReadPixels(const FrameRequest& request) {
    while (decoder_ && decoded_ <= request.index && decoder_->Next()) ++decoded_;
    std::optional<v1::Image> image;
    if (decoded_ == request.index + 1)
      image = request.colour ? ColourImage(request.view) : GreyImage(request.view);
    if (!image)
      return FileError(path_, absl::StrFormat("frame %d cannot be decoded", request.index));
    v1::Frame frame;
    *frame.add_images() = *std::move(image);
    return frame;
  }

  std::optional<v1::Image> GreyImage(const View& view) {
    const auto [width, height] = StretchedSize(view.stretch);
    std::optional<Pixels> pixels = decoder_->Gray(width, height);
    if (!pixels) return std::nullopt;
    return RawImageOf(Turned(*std::move(pixels), view));
  }

  std::optional<v1::Image> ColourImage(const View& view) {
    const auto [width, height] = StretchedSize(view.stretch);
    std::vector<Pixels> channels = decoder_->Channels(width, height);
    if (channels.empty()) return std::nullopt;
    std::vector<cv::Mat> planes;
    for (Pixels& channel : channels) {
      channel = Turned(std::move(channel), view);
      planes.push_back(AsMat(std::get<GrayImage>(channel)));
    }
    cv::Mat rgb;
    cv::merge(planes, rgb);
    return RawImageOfRgb(rgb);
  }

  Pixels Turned(Pixels pixels, const View& view) const {
    return Upright({std::move(pixels), view.upright ? display_.orientation : Orientation()});
  }

  std::pair<int, int> StretchedSize(Stretch stretch) const {
    const double wider = stretch == Stretch::kWidth ? display_.pixel_aspect : 1;
    const double taller = stretch == Stretch::kHeight ? 1 / display_.pixel_aspect : 1;
    // Another shape is another view, which no one camera describes. The server refuses its size.
    const bool has_shape =
        std::abs(1.0 * decoder_->width() * display_.height / decoder_->height() / display_.width -
                 1) < kSameShape;
    return std::pair(
        static_cast<int>(std::lround((has_shape ? display_.width : decoder_->width()) * wider)),
        static_cast<int>(std::lround((has_shape ? display_.height : decoder_->height()) * taller)));
  }

  fs::path path_;
  std::optional<int> stream_;
  Display display_;
  std::unique_ptr<VideoDecoder> decoder_;
  size_t decoded_ = 0;
  bool is_forwarding_ = false;
};

}  // namespace

// Zeros do not count, since UTF-16 has them.
bool IsBinary(const fs::path& file) {
  std::string head(4096, ' ');
  std::ifstream(file, std::ios::binary).read(head.data(), std::ssize(head));
  if (head.starts_with("YUV4MPEG2")) return true;
  const bool utf16 = head.starts_with("\xff\xfe") || head.starts_with("\xfe\xff");
  return !utf16 && std::ranges::any_of(head, [](char byte) { return byte > 0 && byte < '\t'; });
}

// Only decoding tells which frames there are, so a first pass does that for their times.
absl::StatusOr<Recording> OpenVideo(const fs::path& path, const RecordingOptions& options) {
  const auto decoder = VideoDecoder::Open(path, options.video_stream, VideoDecoder::Pass::kSurvey);
  if (!decoder || !decoder->Next()) return NoVideo(path, options);
  Recording recording{"video"};
  recording.is_video = true;
  recording.sources = {path};
  Display display = DisplayOf(*decoder, recording.notices);
  recording.is_anamorphic = display.pixel_aspect != 1;
  const std::vector<std::optional<int64_t>> stamps =
      ScanFrames(*decoder, display, recording.notices);
  const double rate_hz =
      decoder->nominal_rate_hz() > 1e-3 ? decoder->nominal_rate_hz() : kAssumedVideoRateHz;
  NoteLosses(decoder->tally(), rate_hz, recording.notices);
  NoteOtherStreams(*decoder, recording.notices);
  ReadTelemetry(*decoder, stamps[0].value_or(0), recording);
  recording.timestamps_ns = options.rate_hz ? EvenTimes(stamps.size(), *options.rate_hz)
                                            : TimesFromStamps(stamps, rate_hz, recording.notices);
  recording.read_frame = [frames =
                              std::make_shared<VideoFrames>(path, options.video_stream, display)](
                             const FrameRequest& request) { return frames->Read(request); };
  AttachFilesBeside(path, decoder->tally().hidden_first_frames, options, recording);
  return recording;
}

}  // namespace reckon::files
