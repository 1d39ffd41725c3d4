#pragma once

#include <memory>
#include <optional>

#include "reckon/client/text/text_file.h"
#include "reckon/images/picture.h"

struct AVCodecContext;
struct AVFormatContext;
struct AVFrame;
struct AVIOContext;
struct AVPacket;
struct AVStream;
struct SwsContext;

namespace reckon::files {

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
    int video_streams = 0;
  };

  // With `times_only` the pixels are rough, which is quicker. Null if it is no video.
  static std::unique_ptr<VideoDecoder> Open(const fs::path& path, bool times_only);

  // Moves to the next frame that can be decoded. False at the end.
  bool Next();

  // These four are of the current frame. The time is empty if the file has none for it.
  std::optional<int64_t> timestamp_ns() const;
  // A pixel's width over its height.
  double pixel_aspect() const;
  // FFmpeg's nine numbers, or null.
  const int32_t* display_matrix() const;
  // Resampled to that size; of 16 bits if the video has more than 8.
  std::optional<Pixels> Gray(int width, int height);

  int width() const;
  int height() const;
  // 0 if it is unknown.
  double nominal_rate_hz() const;
  Tally tally() const;

 private:
  struct Free {
    void operator()(AVIOContext* file) const;
    void operator()(AVFormatContext* format) const;
    void operator()(AVCodecContext* codec) const;
    void operator()(AVPacket* packet) const;
    void operator()(AVFrame* frame) const;
    void operator()(SwsContext* scaler) const;
  };

  bool OpenContainer(const fs::path& path);
  bool OpenCodec(bool times_only);
  // Gives the decoder its next packet, or tells it that there are no more.
  void Feed();

  std::unique_ptr<AVIOContext, Free> file_;
  std::unique_ptr<AVFormatContext, Free> format_;
  std::unique_ptr<AVCodecContext, Free> codec_;
  std::unique_ptr<AVPacket, Free> packet_;
  std::unique_ptr<AVFrame, Free> frame_;
  std::unique_ptr<SwsContext, Free> scaler_;
  AVStream* stream_ = nullptr;
  bool is_drained_ = false;
  bool is_interlaced_ = false;
  int64_t frames_ = 0;
  int64_t damaged_frames_ = 0;
  int64_t packets_ = 0;
  // Of any stream.
  double last_packet_end_s_ = 0;
};

}  // namespace reckon::files
