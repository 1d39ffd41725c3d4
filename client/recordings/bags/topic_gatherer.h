#pragma once

#include <memory>

#include "reckon/client/recordings/bags/bag_index.h"
#include "reckon/client/recordings/bags/clock_steps.h"

namespace reckon::files::bags {

// Names end up on a terminal.
std::string Printable(std::string_view name);

// One topic while the bag is scanned. The calls are Add for each message, FindSteps and Finish.
class TopicGatherer {
 public:
  explicit TopicGatherer(Topic topic) : topic_(std::move(topic)) {}

  const Topic& topic() const { return topic_; }

  void Add(int64_t arrival_ns, std::string_view message, const Place& place);
  const std::vector<ClockStep>& FindSteps();
  // Puts the messages in the order of their stamps.
  Topic Finish(std::span<const ClockStep> steps_of_bag) &&;

 private:
  // Returns whether the message after the header is readable.
  bool TakeBody(FieldReader& reader, Place place);
  bool TakeMotion(FieldReader& reader);
  void TakePacket(const ImageMessage& message, VideoCodec codec, Place& place);
  void TakeFirstPicture();
  void MendClock(std::span<const ClockStep> steps_of_bag);
  void Note(size_t count, const char* what);
  bool is_sampled() const;

  Topic topic_;
  std::vector<int64_t> arrivals_ns_;
  bool calibration_changes_ = false;
  // Of a video stream, until it has given a picture. The packets before its first key frame give
  // none.
  std::unique_ptr<PacketDecoder> probe_;
  int64_t first_picture_ = 0;
  std::vector<ClockStep> clock_steps_;
};

}  // namespace reckon::files::bags
