#include "reckon/client/recordings/bags/bag_index.h"

#include <map>
#include <numeric>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "reckon/client/recordings/bags/depth_images.h"
#include "reckon/client/recordings/bags/images.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files::bags {
namespace {

// A topic whose first images are all unreadable is given up.
constexpr size_t kProbedImages = 10;
constexpr size_t kMaxNameBytes = 1024;

// Names end up on a terminal.
std::string Printable(std::string_view name) {
  return absl::Utf8SafeCHexEscape(std::string(name.substr(0, kMaxNameBytes)));
}

absl::Status Probe(const ImageMessage& message, ImageTraits& traits) {
  traits.encoding = Printable(message.encoding);
  traits.is_depth = IsDepthEncoding(message);
  if (traits.is_depth) {
    RECKON_ASSIGN_OR_RETURN(const v1::DepthImage depth, DepthOf(message));
    traits.width = depth.width();
    traits.height = depth.height();
    return absl::OkStatus();
  }
  RECKON_ASSIGN_OR_RETURN(const v1::Image image, ImageOf(message, true));
  traits.width = image.raw().width();
  traits.height = image.raw().height();
  traits.has_16_bits = image.raw().format() == v1::PIXEL_FORMAT_GRAY16;
  return absl::OkStatus();
}

template <typename T>
void KeepInOrder(const std::vector<size_t>& order, std::vector<T>& list) {
  if (list.empty()) return;
  std::vector<T> kept;
  kept.reserve(order.size());
  for (const size_t i : order) kept.push_back(list[i]);
  list = std::move(kept);
}

// A topic while the bag is scanned.
struct Gathering {
  Topic topic;
  std::vector<int64_t> arrivals_ns;
  bool calibration_changes = false;

  // Returns whether the message after the header is readable.
  bool Take(FieldReader& reader, const Place& place) {
    if (topic.has_images()) {
      const std::optional<ImageMessage> image = ReadImageMessage(reader, topic.kind);
      if (!image) return false;
      if (!topic.image.fault.ok() && topic.images.size() < kProbedImages)
        topic.image.fault = Probe(*image, topic.image);
      topic.images.push_back(place);
    } else if (topic.kind == Kind::kCameraInfo) {
      std::optional<CameraInfo> info = ReadCameraInfo(reader);
      if (!info) return false;
      if (info->k[0] == 0) return true;
      if (!topic.camera_info) topic.camera_info = info;
      calibration_changes |= info != topic.camera_info;
    } else if (topic.kind == Kind::kImu) {
      const std::optional<ImuReading> reading = ReadImuReading(reader);
      if (!reading) return false;
      topic.readings.push_back(*reading);
    } else {
      const std::optional<PoseMessage> pose = ReadPoseMessage(reader, topic.kind);
      if (!pose) return false;
      if (topic.child_frame.empty()) topic.child_frame = Printable(pose->child);
      topic.poses.push_back(pose->pose);
    }
    return true;
  }

  void Note(size_t count, const char* what) {
    if (count > 0) topic.notices.push_back(absl::StrCat(topic.name, ": ", what, ": ", count));
  }

  Topic Finish() && {
    std::vector<int64_t>& stamps = topic.stamps_ns;
    Note(topic.messages - stamps.size(), "unreadable messages left out");
    if (calibration_changes)
      topic.notices.push_back(topic.name + " changes during the bag; its first values are used");
    const bool is_sampled = topic.has_images() || !topic.readings.empty() || !topic.poses.empty();
    if (stamps.size() > 1 && std::ranges::count(stamps, stamps[0]) == std::ssize(stamps)) {
      stamps = arrivals_ns;
      if (is_sampled)
        topic.notices.push_back(topic.name + " has no stamps, so the times of arrival are used");
    }
    std::vector<size_t> order(stamps.size());
    std::iota(order.begin(), order.end(), 0);
    const auto stamp_of = [&stamps](size_t i) { return stamps[i]; };
    std::ranges::stable_sort(order, {}, stamp_of);
    if (is_sampled) {
      // A clock that starts at zero is near it soon afterwards. Otherwise zero is a missing stamp.
      const auto next = std::ranges::upper_bound(order, 0, {}, stamp_of);
      if (next != order.end() && stamps[*next] > kLatestStartNs)
        std::erase_if(order, [&stamps](size_t i) { return stamps[i] == 0; });
      order.erase(std::ranges::unique(order, {}, stamp_of).begin(), order.end());
      Note(stamps.size() - order.size(), "messages with no stamp or a repeated one left out");
    }
    KeepInOrder(order, stamps);
    KeepInOrder(order, topic.images);
    KeepInOrder(order, topic.readings);
    KeepInOrder(order, topic.poses);
    return std::move(topic);
  }

  static constexpr int64_t kLatestStartNs = 10'000'000'000;
};

class Indexer : public Sink {
 public:
  size_t AddTopic(std::string_view name, std::string_view type, Wire wire) override {
    Topic topic{Printable(name), Printable(type), wire,
                wire == Wire::kOther ? Kind::kOther : KindOfType(type)};
    const auto [number, is_new] =
        numbers_.try_emplace({topic.name, topic.type, wire}, gatherings_.size());
    if (is_new) gatherings_.push_back({std::move(topic)});
    return number->second;
  }

  void AddMessage(size_t number, int64_t arrival_ns, std::string_view message,
                  Place place) override {
    Gathering& gathering = gatherings_[number];
    Topic& topic = gathering.topic;
    ++topic.messages;
    topic.bytes += message.size();
    // Differences of times must not overflow.
    arrival_ns = std::clamp<int64_t>(arrival_ns, 0, INT64_MAX / 2);
    FieldReader reader(message, topic.wire);
    if (topic.kind == Kind::kTransforms) AddTransforms(reader, topic.name.ends_with("static"));
    Header header{arrival_ns};
    if (topic.kind != Kind::kOther && topic.kind != Kind::kTransforms) {
      header = ReadHeader(reader);
      if (!gathering.Take(reader, place)) return;
    }
    if (topic.frame.empty()) topic.frame = Printable(header.frame);
    topic.stamps_ns.push_back(header.stamp_ns);
    gathering.arrivals_ns.push_back(arrival_ns);
  }

  BagIndex Finish(std::string kind) && {
    BagIndex index{std::move(kind), {}, std::move(transforms_)};
    for (const auto& [key, number] : numbers_)
      index.topics.push_back(std::move(gatherings_[number]).Finish());
    return index;
  }

 private:
  void AddTransforms(FieldReader& reader, bool is_static) {
    for (auto left = reader.Read<uint32_t>(); left > 0 && reader.ok(); --left) {
      const Header header = ReadHeader(reader);
      if (const std::optional<PoseMessage> link = ReadPoseMessage(reader, Kind::kNamedPose))
        transforms_.Add(Printable(header.frame), Printable(link->child), link->pose, is_static);
    }
  }

  std::map<std::tuple<std::string, std::string, Wire>, size_t> numbers_;
  std::vector<Gathering> gatherings_;
  TransformTree transforms_;
};

}  // namespace

absl::StatusOr<BagIndex> IndexBag(BagFiles& files, Notices& notices) {
  Indexer indexer;
  RECKON_ASSIGN_OR_RETURN(std::string kind, files.Scan(indexer, notices));
  return std::move(indexer).Finish(std::move(kind));
}

}  // namespace reckon::files::bags
