#include "reckon/client/ros/bridge/survey.h"

#include "reckon/client/recordings/bags/bag.h"
#include "reckon/client/recordings/bags/bag_wheels.h"
#include "reckon/core/base/field_error.h"

namespace reckon::ros {
namespace {

namespace bags = files::bags;
using bags::Kind;

// After the last news. It covers a few frames of any camera, and the start of a driver's topics.
constexpr std::chrono::milliseconds kSurveyTime(700);
constexpr size_t kMaxLoggedMessages = 400;
constexpr size_t kMaxLoggedBytes = 48 << 20;
constexpr const char* kStaticTopic = "/tf_static";

bool IsDescription(const GraphTopic& topic) {
  const Kind kind = bags::KindOfType(topic.type);
  return kind == Kind::kCameraInfo || (kind == Kind::kTransforms && topic.name == kStaticTopic);
}

}  // namespace

class Survey::LoggedBag final : public bags::Container {
 public:
  explicit LoggedBag(Log log) : topics_(log.begin(), log.end()) {}

  const char* name() const override { return "ROS 2"; }

  absl::StatusOr<bags::Losses> Scan(bags::Sink& sink) override {
    for (size_t index = 0; index < topics_.size(); ++index) {
      const auto& [topic, messages] = topics_[index];
      const size_t number = sink.AddTopic(topic.name, topic.type, bags::Wire::kCdr);
      for (size_t i = 0; i < messages.size(); ++i)
        sink.AddMessage(number, messages[i].arrival_ns, *messages[i].bytes, {index, i});
    }
    return bags::Losses();
  }

  absl::StatusOr<std::string> Read(const bags::Place& place) override {
    return *topics_[place.chunk].second[place.offset].bytes;
  }

 private:
  const std::vector<std::pair<GraphTopic, std::deque<Heard>>> topics_;
};

bool Survey::Concerns(const GraphTopic& topic) const {
  const bags::Topic named{.name = topic.name, .kind = bags::KindOfType(topic.type)};
  if (named.kind == Kind::kOdometry || named.kind == Kind::kTwist) {
    const std::string& chosen = options_.topics.wheels;
    return chosen.empty() ? bags::IsNamedWheels(named)
                          : topic.name == chosen || topic.name == "/" + chosen;
  }
  return named.has_images() || named.kind == Kind::kImu || IsDescription(topic);
}

bool Survey::Wants(const GraphTopic& topic) const {
  return IsDescription(topic) || (ends_ && Concerns(topic));
}

void Survey::Extend() { ends_ = Clock::now() + kSurveyTime; }

void Survey::AddDescription(const Message& message, const Heard& heard) {
  bags::FieldReader reader(*message.bytes, bags::Wire::kCdr);
  std::deque<Heard>& log = descriptions_[message.topic];
  bool is_news = false;
  if (message.topic.name == kStaticTopic) {
    for (const auto& [header, link] : bags::ReadTransforms(reader)) {
      auto& [parent, pose] = links_[std::string(link.child)];
      is_news |= parent != header.frame || !pose.Minus(link.pose).isZero(1e-9);
      parent = header.frame;
      pose = link.pose;
    }
  } else {
    bags::ReadHeader(reader);
    const std::optional<bags::CameraInfo> lens = bags::ReadCameraInfo(reader);
    is_news = lens && std::exchange(lenses_[message.topic.name], *lens) != *lens;
    if (is_news) log.clear();
  }
  if (!is_news) return;
  if (log.size() == kMaxLoggedMessages) log.pop_front();
  log.push_back(heard);
  Extend();
}

void Survey::Add(const Message& message) {
  const Heard heard{std::chrono::nanoseconds(Clock::now().time_since_epoch()).count(),
                    message.bytes};
  if (IsDescription(message.topic)) return AddDescription(message, heard);
  if (!ends_ || !Concerns(message.topic)) return;
  std::deque<Heard>& log = samples_[message.topic];
  if (log.empty()) Extend();
  log.push_back(heard);
  while (log.size() > kMaxLoggedMessages ||
         (log.size() > 2 && log.size() * heard.bytes->size() > kMaxLoggedBytes))
    log.pop_front();
}

absl::Status Survey::Conclude(files::Recording& recording) const {
  Log log = samples_;
  log.insert(descriptions_.begin(), descriptions_.end());
  RECKON_RETURN_IF_ERROR(bags::ReadBag(
      kGraphName, bags::BagFiles::Of(kGraphName, std::make_unique<LoggedBag>(std::move(log))),
      options_, recording));
  return files::CompleteRecording(kGraphName, options_, recording);
}

void Survey::Stop() {
  ends_.reset();
  samples_.clear();
}

}  // namespace reckon::ros
