#pragma once

#include <functional>
#include <map>

#include "reckon/client/ros/robot_frames.h"

namespace reckon::ros {

struct OutputOptions {
  // Of the node, and of the namespace of its own topics.
  std::string name = "reckon";
  std::string map_frame = "map";
  std::string odom_frame = "odom";
  std::string base_frame = "base_link";
  bool publishes_odom_transform = true;
  bool publishes_map_transform = true;
};

struct OutputTopic {
  std::string name;
  const char* type;
};

enum Output { kOdometry, kTransforms, kPath, kLandmarks, kDiagnostics };

// In the order of Output.
std::vector<OutputTopic> TopicsOf(const OutputOptions& options);

// What Reckon says to ROS, live or in a file.
class OdometryOutput {
 public:
  using Sink = std::function<void(Output, int64_t stamp_ns, std::string message)>;
  // The base's pose in `odom` at that time, by whoever publishes it in Reckon's place.
  using OtherOdometry = std::function<std::optional<Rigid>(int64_t stamp_ns)>;

  OdometryOutput(OutputOptions options, Sink sink, OtherOdometry other = {});

  RobotFrames& frames() { return frames_; }

  // For each frame that is sent: whether it should ask for its landmarks.
  bool WantsLandmarks(int64_t timestamp_ns);
  void Publish(const v1::Estimate& estimate);

 private:
  // True a period after it last was, and after a jump back.
  class Ticker {
   public:
    explicit Ticker(double period_s) : period_s_(period_s) {}
    bool IsDue(int64_t stamp_ns);

   private:
    double period_s_;
    std::optional<int64_t> last_ns_;
  };

  void PublishTransforms(int64_t stamp_ns, const Rigid& odom_from_base);
  void PublishPath(int64_t stamp_ns, const Rigid& odom_from_base);
  void PublishLandmarks(const v1::Estimate& estimate);
  void PublishDiagnosis(const v1::Estimate& estimate, Diagnosis diagnosis);

  const OutputOptions options_;
  const Sink sink_;
  const OtherOdometry other_;
  RobotFrames frames_;
  std::vector<StampedPose> path_;
  // Since the last diagnosis, by name.
  std::map<std::string, std::string> warnings_;
  Level level_ = Level::kOk;
  Ticker landmarks_ticker_{0.2};
  Ticker path_ticker_{1};
  Ticker diagnosis_ticker_{1};
};

}  // namespace reckon::ros
