#pragma once

#include <deque>

#include "reckon/client/recordings/bags/messages.h"
#include "reckon/client/recordings/recording.h"
#include "reckon/client/ros/bridge/node.h"

namespace reckon::ros {

// Listens to every sensor of the graph for a moment, and reads what it has heard as a bag. So a
// live robot's topics are chosen as those of its recording would be.
class Survey {
 public:
  using Clock = std::chrono::steady_clock;

  explicit Survey(files::RecordingOptions options) : options_(std::move(options)) {}

  // Whether it may be a sensor or describe one.
  bool Concerns(const GraphTopic& topic) const;
  // Those that describe one, which are small, are wanted always.
  bool Wants(const GraphTopic& topic) const;

  // Starts a survey, or makes the present one go on for longer. A description that changes does
  // too.
  void Extend();
  void Add(const Message& message);

  bool is_active() const { return ends_.has_value(); }
  bool is_due() const { return ends_ && Clock::now() >= *ends_; }
  // What it has heard so far. After an error, the recording has the notices that may explain it.
  absl::Status Conclude(files::Recording& recording) const;
  void Stop();

 private:
  struct Heard {
    int64_t arrival_ns = 0;
    std::shared_ptr<const std::string> bytes;
  };
  using Log = std::map<GraphTopic, std::deque<Heard>>;
  class LoggedBag;

  void AddDescription(const Message& message, const Heard& heard);

  const files::RecordingOptions options_;
  std::optional<Clock::time_point> ends_;
  // The newest of each topic.
  Log samples_;
  Log descriptions_;
  std::map<std::string, files::bags::CameraInfo> lenses_;
  // By child: the parent, and the pose in it.
  std::map<std::string, std::pair<std::string, Rigid>> links_;
};

// In messages, where a bag has its path.
inline constexpr const char* kGraphName = "the ROS graph";

}  // namespace reckon::ros
