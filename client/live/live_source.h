#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "reckon/client/live/demuxer.h"
#include "reckon/client/live/frame_clock.h"
#include "reckon/client/live/packet_reader.h"
#include "reckon/client/text/notices.h"

namespace reckon::live {

struct SourceOptions {
  // True: frames are dropped for newer ones, times are those of this machine's clock, and the
  // source is opened again whenever it ends. False: it waits, and times start at 0.
  bool is_live = true;
  Forwarding forwarding;
  // Its rate also stands for the times of any other source.
  CameraMode mode;
};

// Reads a source on a thread of its own, and keeps a few frames.
class LiveSource {
 public:
  struct Frame {
    int64_t timestamp_ns = 0;
    v1::Image image;
  };

  // What has happened since the last.
  struct News {
    std::vector<Frame> frames;
    int dropped_frames = 0;
    files::Notices notices;
    // Once no frame is left or to come.
    std::optional<absl::Status> end;
  };

  LiveSource(SourceName name, SourceOptions options);

  // Up to `most` frames. Without any it waits, for a frame or the end, but not beyond `patience`.
  News Take(size_t most, std::chrono::milliseconds patience);

 private:
  void Run(const std::stop_token& stop);
  absl::Status ReadConnection(const std::stop_token& stop);
  int64_t TimeOf(std::optional<int64_t> stamp_ns);
  void Push(Frame frame, const std::stop_token& stop);
  void Notice(const std::string& text);

  const SourceName name_;
  const SourceOptions options_;

  // These belong to the thread.
  FrameClock clock_;
  bool is_interrupted_ = false;
  bool has_assumed_rate_ = false;
  bool awaits_key_frame_ = false;

  std::mutex mutex_;
  std::condition_variable_any changed_;
  std::deque<Frame> frames_;
  int dropped_frames_ = 0;
  files::Notices notices_;
  std::optional<absl::Status> end_;
  std::jthread thread_;
};

}  // namespace reckon::live
