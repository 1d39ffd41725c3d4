#pragma once

#include <memory>
#include <optional>

#include "reckon/client/recordings/imu/gpmf.h"
#include "reckon/client/recordings/video/gray_converter.h"
#include "reckon/client/recordings/video/h264_forwarder.h"
#include "reckon/client/text/text_file.h"

namespace reckon::files {

// Of a stream's `ticks`. Empty if there are none, or FFmpeg has made them up.
std::optional<int64_t> TimeOfTicks(const AVFormatContext& format, const AVStream& stream,
                                   int64_t ticks);

// One pass through the frames of a video file, in the order in which they are shown. It reads that
// file and nothing else: no URL, and no other file that a playlist names.
class VideoDecoder {
 public:
  // What a pass has seen, against what the file declares.
  struct Tally {
    int64_t frames = 0;
    int64_t damaged_frames = 0;
    // By the index or the packets, without those that an edit list cuts.
    int64_t held_frames = 0;
    // How much earlier the data ends than the header says.
    double missing_s = 0;
    // Those that an edit list cuts from the start.
    int64_t hidden_first_frames = 0;
    bool is_interlaced = false;
  };

  struct VideoStream {
    // Among all of the file's streams.
    int index = 0;
    int width = 0;
    int height = 0;
    bool is_read = false;
  };

  enum class Pass {
    // The pixels are rough, which is quicker, and the telemetry is kept.
    kSurvey,
    kFrames
  };

  // `stream` counts the video streams from 0; by default it is the one that a player shows. Null if
  // there is no such video.
  static std::unique_ptr<VideoDecoder> Open(const fs::path& path, std::optional<int> stream,
                                            Pass pass);

  // Moves to the next frame that can be decoded. False at the end.
  bool Next();

  // In place of Next, for a video that can be forwarded: its next access unit. Empty at the end.
  std::optional<std::string> NextUnit();
  // After a whole survey: whether a server would take each packet as it is.
  bool can_be_forwarded() const {
    return forwarder_ && hidden_first_frames_ + damaged_frames_ == 0 && packets_ == frames_;
  }

  // These four are of the current frame. The time is empty if the file has none for it.
  std::optional<int64_t> timestamp_ns() const;
  // A pixel's width over its height.
  double pixel_aspect() const;
  // FFmpeg's nine numbers, or null.
  const int32_t* display_matrix() const;
  // As GrayConverter makes them.
  std::optional<Pixels> Gray(int width, int height);
  std::vector<Pixels> Channels(int width, int height);

  int width() const;
  int height() const;
  // 0 if it is unknown.
  double nominal_rate_hz() const;
  Tally tally() const;
  std::vector<VideoStream> video_streams() const;
  // GoPro's, as far as the pass has come.
  const std::vector<TelemetryPacket>& telemetry() const { return telemetry_; }
  // By their four-letter tags.
  std::vector<std::string> other_data_tracks() const;

 private:
  bool OpenContainer(const fs::path& path);
  bool OpenCodec(std::optional<int> stream);
  // Gives the decoder its next packet, or tells it that there are no more.
  void Feed();

  FfmpegHandle<AVIOContext> file_;
  FfmpegHandle<AVFormatContext> format_;
  FfmpegHandle<AVCodecContext> codec_;
  FfmpegHandle<AVPacket> packet_;
  FfmpegHandle<AVFrame> frame_;
  GrayConverter converter_;
  // Empty once a packet has not suited.
  std::optional<H264Forwarder> forwarder_;
  AVStream* stream_ = nullptr;
  bool is_drained_ = false;
  bool is_interlaced_ = false;
  int64_t frames_ = 0;
  int64_t damaged_frames_ = 0;
  int64_t packets_ = 0;
  int64_t hidden_first_frames_ = 0;
  Pass pass_ = Pass::kFrames;
  std::vector<TelemetryPacket> telemetry_;
  size_t telemetry_bytes_ = 0;
  // Of any stream.
  double last_packet_end_s_ = 0;
};

}  // namespace reckon::files
