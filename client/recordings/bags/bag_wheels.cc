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

std::vector<v1::WheelSample> WheelSamplesOf(const Topic& topic) {
  // A driver leaves what it does not measure at zero.
  const auto is_measured = [&topic](int axis) {
    return std::ranges::any_of(topic.twists,
                               [axis](const Vector6& twist) { return std::abs(twist[axis]) > 0; });
  };
  const bool has_sideways = is_measured(1);
  const bool has_yaw = is_measured(5);
  std::vector<v1::WheelSample> samples;
  for (size_t i = 0; i < topic.twists.size(); ++i) {
    const Vector6& twist = topic.twists[i];
    if (!twist.allFinite()) continue;
    v1::WheelSample& sample = samples.emplace_back();
    sample.set_timestamp_ns(topic.stamps_ns[i]);
    sample.set_speed(twist[0]);
    if (has_sideways) sample.set_sideways_speed(twist[1]);
    if (has_yaw) sample.set_yaw_rate(twist[5]);
  }
  return samples;
}

}  // namespace reckon::files::bags
