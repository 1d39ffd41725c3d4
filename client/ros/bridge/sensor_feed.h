#pragma once

#include <condition_variable>
#include <mutex>

#include "reckon/client/recordings/bags/messages.h"
#include "reckon/client/recordings/imu/imu_series.h"
#include "reckon/client/recordings/video/packet_decoder.h"
#include "reckon/client/ros/bridge/plan.h"
#include "reckon/client/ros/bridge/synchroniser.h"

namespace reckon::ros {

// Turns the messages of a plan's topics into a session's requests, and keeps the newest until they
// are taken. One thread adds, and another takes.
class SensorFeed {
 public:
  // In the order in which they are to be sent.
  struct Requests {
    bool resets = false;
    v1::ImuBatch imu;
    v1::WheelBatch wheels;
    std::vector<Synchroniser::Frame> frames;
    files::Notices notices;
  };

  explicit SensorFeed(Plan plan);

  const Plan& plan() const { return plan_; }

  // Messages of other topics are ignored. Call it at least every few milliseconds.
  void Add(const std::vector<Message>& messages);
  // Up to `most` frames. Without any it waits for one, but not beyond `patience`, and samples wait
  // too.
  Requests Take(size_t most, std::chrono::milliseconds patience);

  absl::StatusOr<v1::Frame> Assemble(const Synchroniser::Frame& frame) const;

 private:
  using Clock = Synchroniser::Clock;

  void AddOne(size_t input, const Message& message, Clock::time_point now);
  // False for a message that is to be left out.
  bool Admit(size_t input, int64_t stamp_ns, Clock::time_point now);
  void AddPacket(size_t input, const files::bags::ImageMessage& packet, files::VideoCodec codec,
                 int64_t stamp_ns, Clock::time_point now);
  absl::Status FillImage(size_t input, const Message& message, v1::Frame& frame) const;
  bool AddImu(const GraphTopic& topic, int64_t stamp_ns, files::bags::FieldReader& reader);
  bool AddWheels(files::bags::Kind kind, int64_t stamp_ns, files::bags::FieldReader& reader);
  void NoteOnce(const std::string& notice);

  const Plan plan_;
  // The cameras come first.
  const std::vector<GraphTopic> inputs_;

  std::mutex mutex_;
  std::condition_variable has_frames_;
  Synchroniser synchroniser_;
  std::map<size_t, files::PacketDecoder> decoders_;
  // Rates that wait for an acceleration after them, and the accelerations around those.
  files::ImuSeries rates_;
  files::ImuSeries accelerations_;
  Vector6 largest_twist_ = Vector6::Zero();
  std::set<std::string> noted_;
  Requests waiting_;
};

}  // namespace reckon::ros
