#pragma once

#include <chrono>
#include <deque>
#include <functional>
#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "reckon/v1/input.pb.h"

namespace reckon::ros {

// Makes frames of the images and depth maps that topics bring in any order. A frame waits for each
// topic that may still have a part of it, and for the samples that lead up to it, but not for long.
// Not thread-safe.
class Synchroniser {
 public:
  using Clock = std::chrono::steady_clock;
  // Puts a part into its frame. A frame that is dropped never pays for that.
  using Fill = std::function<absl::Status(v1::Frame&)>;

  // The longest that a frame waits after its first image.
  static constexpr std::chrono::milliseconds kMaxWait{100};

  enum class Role { kCamera, kDepth, kSamples };

  struct Frame {
    int64_t stamp_ns = 0;
    std::vector<Fill> parts;
  };

  Synchroniser(const std::vector<Role>& inputs, double frame_interval_s, Clock::time_point now);

  // Says what a message means, and must come before its Add.
  enum class Timing {
    kInOrder,
    // It is no later than the input's last, or is from before the clock started again. Leave it
    // out.
    kStale,
    // All that was waiting is dropped, and what follows is of a new time.
    kClockRestarted
  };
  Timing Note(size_t input, int64_t stamp_ns, Clock::time_point now);
  void Add(size_t input, int64_t stamp_ns, Fill fill, Clock::time_point now);

  // The oldest, if it is ready.
  std::optional<Frame> Take(Clock::time_point now);

 private:
  struct Part {
    int64_t stamp_ns;
    Clock::time_point arrived;
    Fill fill;
  };

  struct Input {
    Role role;
    // How far from a frame's stamp its part may be.
    int64_t tolerance_ns = 0;
    std::optional<int64_t> last_ns;
    Clock::time_point heard;
    // After another input's jump: its own last stamp before, and until when a stamp near that is
    // taken for one of the old time.
    int64_t old_ns = 0;
    Clock::time_point stale_until;
    std::deque<Part> parts;
  };

  std::vector<Input> inputs_;
  std::optional<int64_t> last_frame_ns_;
};

}  // namespace reckon::ros
