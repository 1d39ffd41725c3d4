#include "reckon/client/recordings/bags/bag_index.h"

#include <map>

#include "reckon/client/recordings/bags/realsense.h"
#include "reckon/client/recordings/bags/topic_gatherer.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files::bags {
namespace {

class Indexer : public Sink {
 public:
  size_t AddTopic(std::string_view name, std::string_view type, Wire wire) override {
    Topic topic{Printable(name), Printable(type), wire,
                wire == Wire::kOther ? Kind::kOther : KindOfType(type)};
    const auto [number, is_new] =
        numbers_.try_emplace({topic.name, topic.type, wire}, gatherers_.size());
    if (is_new) gatherers_.emplace_back(std::move(topic));
    return number->second;
  }

  void AddMessage(size_t number, int64_t arrival_ns, std::string_view message,
                  Place place) override {
    const Topic& topic = gatherers_[number].topic();
    if (topic.kind == Kind::kTransforms) {
      FieldReader reader(message, topic.wire);
      AddTransforms(reader, topic.name.ends_with("static"));
    }
    if (topic.kind == Kind::kOther) realsense_.Add(topic, message);
    gatherers_[number].Add(arrival_ns, message, place);
  }

  BagIndex Finish(std::string kind) && {
    BagIndex index{std::move(kind), {}, std::move(transforms_)};
    std::vector<ClockStep> steps;
    for (TopicGatherer& gatherer : gatherers_)
      std::ranges::copy(gatherer.FindSteps(), std::back_inserter(steps));
    for (const auto& [key, number] : numbers_)
      index.topics.push_back(std::move(gatherers_[number]).Finish(steps));
    realsense_.ApplyTo(index);
    return index;
  }

 private:
  void AddTransforms(FieldReader& reader, bool is_static) {
    for (const auto& [header, link] : ReadTransforms(reader))
      transforms_.Add(Printable(header.frame), Printable(link.child), link.pose, is_static);
  }

  std::map<std::tuple<std::string, std::string, Wire>, size_t> numbers_;
  std::vector<TopicGatherer> gatherers_;
  TransformTree transforms_;
  RealSenseNotes realsense_;
};

}  // namespace

absl::StatusOr<BagIndex> IndexBag(BagFiles& files, Notices& notices) {
  Indexer indexer;
  RECKON_ASSIGN_OR_RETURN(std::string kind, files.Scan(indexer, notices));
  return std::move(indexer).Finish(std::move(kind));
}

}  // namespace reckon::files::bags
