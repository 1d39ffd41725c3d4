#include "reckon/client/recordings/bags/bag_truth.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "reckon/client/calibration/calibration.h"
#include "reckon/client/recordings/bags/bag_wheels.h"
#include "reckon/client/recordings/bags/topic_lists.h"
#include "reckon/client/recordings/bags/topic_names.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files::bags {
namespace {

// A pose does not say what it is of. ROS's robots give that of base_link.
std::string AssumedBody(const Topic& topic, const BagCamera& camera,
                        const TransformTree& transforms) {
  if (HasWord(topic.name, {"cam", "cam0", "camera"})) return camera.frame;
  if (transforms.Find("base_link", camera.frame)) return "base_link";
  return transforms.Ancestors(camera.frame).back().first;
}

absl::StatusOr<Rigid> BodyFromCamera(const Topic& topic, const BagCamera& camera,
                                     const TransformTree& transforms, const std::string& named,
                                     Notices& notices) {
  std::string body(named.empty() ? topic.child_frame : absl::StripPrefix(named, "/"));
  const bool is_assumed = body.empty();
  if (is_assumed) body = AssumedBody(topic, camera, transforms);
  const std::optional<Rigid> pose = PoseIn(body, camera, transforms);
  if (!pose && !named.empty()) {
    return absl::InvalidArgumentError(absl::StrCat("has no transform from --truth-frame ", body,
                                                   " to the camera's frame '", camera.frame, "'"));
  }
  if (!pose && !is_assumed) {
    notices.push_back(absl::StrCat(topic.name, " gives the pose of ", body,
                                   ", which no transform ties to the camera; it is taken as the "
                                   "camera's, so the errors include the difference"));
  } else if (is_assumed) {
    notices.push_back(absl::StrCat(topic.name, " is taken as the pose of ",
                                   body == camera.frame ? "the camera" : body,
                                   "; --truth-frame names another frame"));
  }
  return pose.value_or(Rigid());
}

}  // namespace

absl::StatusOr<BagTruth> ChooseTruth(const BagIndex& index, const BagCamera& camera,
                                     const TopicChoice& choice, Notices& notices) {
  Topics topics = TopicsWhere(index, [](const Topic& topic) { return !topic.poses.empty(); });
  if (!choice.truth.empty()) {
    RECKON_ASSIGN_OR_RETURN(topics, NamedAmong(topics, {choice.truth}, "--truth-topic"));
  } else {
    // A goal or a starting guess is sent once or twice.
    std::erase_if(topics, [](const Topic* topic) { return topic->poses.size() < 3; });
    const auto wheels = std::ranges::stable_partition(topics, [&choice](const Topic* topic) {
      return !IsNamedWheels(*topic) && !IsTopicNamed(topic->name, choice.wheels);
    });
    if (!wheels.empty())
      notices.push_back("wheel odometry is no truth: " + NamesOf({wheels.begin(), wheels.end()}));
    topics.erase(wheels.begin(), wheels.end());
  }
  Prefer(topics, [](const Topic* topic) {
    return HasWord(topic->name,
                   {"truth", "groundtruth", "gt", "mocap", "vicon", "optitrack", "vrpn"});
  });
  if (topics.size() > 1)
    notices.push_back("to score the run, pick one of " + NamesOf(topics) + " with --truth-topic");
  if (topics.size() != 1) {
    if (!choice.truth_frame.empty())
      notices.emplace_back("--truth-frame is not used without a truth");
    return BagTruth();
  }
  BagTruth truth{topics[0]};
  RECKON_ASSIGN_OR_RETURN(
      const Rigid body_from_camera,
      BodyFromCamera(*truth.topic, camera, index.transforms, choice.truth_frame, notices));
  for (size_t i = 0; i < truth.topic->poses.size(); ++i)
    truth.poses.push_back({truth.topic->stamps_ns[i], truth.topic->poses[i] * body_from_camera});
  return truth;
}

}  // namespace reckon::files::bags
