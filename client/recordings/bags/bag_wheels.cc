#include "reckon/client/recordings/bags/bag_wheels.h"

#include "reckon/client/recordings/bags/topic_lists.h"
#include "reckon/client/recordings/bags/topic_names.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files::bags {

bool IsNamedWheels(const Topic& topic) {
  return HasWord(topic.name, {"wheel", "wheels", "encoder", "encoders", "drive"});
}

absl::StatusOr<const Topic*> ChooseWheels(const BagIndex& index, const TopicChoice& choice,
                                          Notices& notices) {
  Topics topics = TopicsWhere(index, [](const Topic& topic) { return !topic.twists.empty(); });
  if (!choice.wheels.empty()) {
    RECKON_ASSIGN_OR_RETURN(topics, NamedAmong(topics, {choice.wheels}, "--wheels-topic"));
    return topics[0];
  }
  // A command says what the wheels should do, and not what they did.
  std::erase_if(topics, [](const Topic* topic) {
    return !IsNamedWheels(*topic) ||
           HasWord(topic->name, {"cmd", "command", "reference", "truth", "groundtruth", "gt"});
  });
  if (topics.size() > 1)
    notices.push_back("to use the wheels, pick one of " + NamesOf(topics) + " with --wheels-topic");
  return topics.size() == 1 ? topics[0] : nullptr;
}

v1::WheelSample WheelSampleOf(int64_t stamp_ns, const Vector6& twist, const Vector6& largest) {
  v1::WheelSample sample;
  sample.set_timestamp_ns(stamp_ns);
  sample.set_speed(twist[0]);
  if (largest[1] > 0) sample.set_sideways_speed(twist[1]);
  if (largest[5] > 0) sample.set_yaw_rate(twist[5]);
  return sample;
}

std::vector<v1::WheelSample> WheelSamplesOf(const Topic& topic) {
  Vector6 largest = Vector6::Zero();
  for (const Vector6& twist : topic.twists) {
    if (twist.allFinite()) largest = largest.cwiseMax(twist.cwiseAbs());
  }
  std::vector<v1::WheelSample> samples;
  for (size_t i = 0; i < topic.twists.size(); ++i) {
    if (topic.twists[i].allFinite())
      samples.push_back(WheelSampleOf(topic.stamps_ns[i], topic.twists[i], largest));
  }
  return samples;
}

}  // namespace reckon::files::bags
