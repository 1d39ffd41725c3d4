#include "reckon/client/recordings/bags/topic_gatherer.h"

#include <numeric>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "reckon/client/recordings/bags/depth_images.h"
#include "reckon/client/recordings/bags/images.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files::bags {
namespace {

// A topic whose first images are all unreadable is given up.
constexpr size_t kProbedImages = 10;
constexpr size_t kMaxNameBytes = 1024;
constexpr int64_t kLatestStartNs = 10'000'000'000;

absl::Status Probe(const ImageMessage& stored, ImageTraits& traits) {
  std::string storage;
  RECKON_ASSIGN_OR_RETURN(const ImageMessage message, Unwrapped(stored, storage));
  traits.encoding = Printable(message.encoding);
  traits.is_depth = IsDepthEncoding(message);
  if (traits.is_depth) {
    RECKON_ASSIGN_OR_RETURN(const v1::DepthImage depth, DepthOf(message));
    traits.width = depth.width();
    traits.height = depth.height();
    return absl::OkStatus();
  }
  RECKON_ASSIGN_OR_RETURN(const v1::Image image, ImageOf(message, {.decode = true}));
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

}  // namespace

std::string Printable(std::string_view name) {
  return absl::Utf8SafeCHexEscape(std::string(name.substr(0, kMaxNameBytes)));
}

void TopicGatherer::Add(int64_t arrival_ns, std::string_view message, const Place& place) {
  ++topic_.messages;
  topic_.bytes += message.size();
  // Differences of times must not overflow.
  arrival_ns = std::clamp<int64_t>(arrival_ns, 0, INT64_MAX / 2);
  Header header{arrival_ns};
  if (topic_.kind != Kind::kOther && topic_.kind != Kind::kTransforms) {
    FieldReader reader(message, topic_.wire);
    header = ReadHeader(reader, topic_.kind);
    if (!TakeBody(reader, place)) return;
  }
  if (topic_.frame.empty()) topic_.frame = Printable(header.frame);
  topic_.stamps_ns.push_back(header.stamp_ns);
  arrivals_ns_.push_back(arrival_ns);
}

const std::vector<ClockStep>& TopicGatherer::FindSteps() {
  if (is_sampled()) clock_steps_ = FindClockSteps(topic_.stamps_ns, arrivals_ns_);
  return clock_steps_;
}

void TopicGatherer::TakePacket(const ImageMessage& message, VideoCodec codec, Place& place) {
  place.packet = topic_.packets.size();
  topic_.packets.push_back(place);
  ImageTraits& traits = topic_.image;
  if (!traits.codec) {
    traits = {absl::NotFoundError("has no key frame that can be decoded"),
              Printable(message.encoding)};
    traits.codec = codec;
    probe_ = std::make_unique<PacketDecoder>(codec);
  }
  if (!probe_ || message.data.empty()) return;
  probe_->Send(message.data, place.packet);
  TakeFirstPicture();
}

void TopicGatherer::TakeFirstPicture() {
  const std::optional<PacketDecoder::Picture> picture = probe_->Receive();
  if (!picture) return;
  probe_.reset();
  topic_.image.fault = absl::OkStatus();
  std::visit(
      [this](const auto& image) {
        topic_.image.width = image.width();
        topic_.image.height = image.height();
      },
      picture->pixels);
  first_picture_ = picture->number;
}

bool TopicGatherer::TakeBody(FieldReader& reader, Place place) {
  if (topic_.has_images()) {
    const std::optional<ImageMessage> image = ReadImageMessage(reader, topic_.kind);
    if (!image) return false;
    if (const auto codec = image->is_compressed ? VideoCodecNamed(image->encoding) : std::nullopt) {
      TakePacket(*image, *codec, place);
    } else if (!topic_.image.fault.ok() && !topic_.image.codec &&
               topic_.images.size() < kProbedImages) {
      topic_.image.fault = Probe(*image, topic_.image);
    }
    topic_.images.push_back(place);
  } else if (topic_.kind == Kind::kCameraInfo) {
    std::optional<CameraInfo> info = ReadCameraInfo(reader);
    if (!info) return false;
    if (info->k[0] == 0) return true;
    if (!topic_.camera_info) topic_.camera_info = info;
    calibration_changes_ |= info != topic_.camera_info;
  } else if (topic_.kind == Kind::kImu) {
    const std::optional<ImuReading> reading = ReadImuReading(reader);
    if (!reading) return false;
    topic_.readings.push_back(*reading);
  } else {
    return TakeMotion(reader);
  }
  return true;
}

bool TopicGatherer::TakeMotion(FieldReader& reader) {
  const Kind kind = topic_.kind;
  const bool has_twist = kind == Kind::kOdometry || kind == Kind::kTwist;
  const auto pose = kind != Kind::kTwist ? ReadPoseMessage(reader, kind) : std::nullopt;
  const auto twist = has_twist ? ReadTwist(reader, kind) : std::nullopt;
  // A topic has poses if its first message has one. Some wheel drivers fill only the twist.
  const bool has_poses = topic_.stamps_ns.empty() ? pose.has_value() : !topic_.poses.empty();
  if (has_poses ? !pose : !twist) return false;
  if (has_poses && topic_.child_frame.empty()) topic_.child_frame = Printable(pose->child);
  if (has_poses) topic_.poses.push_back(pose->pose);
  if (has_twist) topic_.twists.push_back(twist.value_or(Vector6::Constant(NAN)));
  return true;
}

void TopicGatherer::Note(size_t count, const char* what) {
  if (count > 0) topic_.notices.push_back(absl::StrCat(topic_.name, ": ", what, ": ", count));
}

bool TopicGatherer::is_sampled() const {
  return topic_.has_images() || !topic_.readings.empty() || !topic_.poses.empty() ||
         !topic_.twists.empty();
}

void TopicGatherer::MendClock(std::span<const ClockStep> steps_of_bag) {
  std::vector<int64_t>& stamps = topic_.stamps_ns;
  if (stamps.empty()) return;
  UndoClockSteps(clock_steps_, steps_of_bag, stamps);
  for (const ClockStep& step : clock_steps_) {
    topic_.notices.push_back(
        absl::StrFormat("%s: the clock steps back by %.3g s at message %d, so the stamps from "
                        "there on are moved forward by that",
                        topic_.name, 1e-9 * static_cast<double>(step.size_ns), step.index + 1));
  }
  size_t early = 0;
  std::vector<int64_t> latencies_ns;
  for (size_t i = 0; i < stamps.size(); ++i) {
    latencies_ns.push_back(arrivals_ns_[i] - stamps[i]);
    early += i > 0 && stamps[i] != 0 && stamps[i] < stamps[i - 1] ? 1 : 0;
  }
  if (is_sampled() && !topic_.image.codec)
    Note(early, "messages out of order that are sorted by their stamps");
  const auto middle = latencies_ns.begin() + std::ssize(latencies_ns) / 2;
  std::ranges::nth_element(latencies_ns, middle);
  topic_.latency_ns = *middle;
}

Topic TopicGatherer::Finish(std::span<const ClockStep> steps_of_bag) && {
  if (probe_) {
    probe_->Send({}, 0);
    TakeFirstPicture();
  }
  std::vector<int64_t>& stamps = topic_.stamps_ns;
  Note(topic_.messages - stamps.size(), "unreadable messages left out");
  if (calibration_changes_)
    topic_.notices.push_back(topic_.name + " changes during the bag; its first values are used");
  if (stamps.size() > 1 && std::ranges::count(stamps, stamps[0]) == std::ssize(stamps)) {
    stamps = arrivals_ns_;
    if (is_sampled())
      topic_.notices.push_back(topic_.name + " has no stamps, so the times of arrival are used");
  }
  MendClock(steps_of_bag);
  std::vector<size_t> order(stamps.size());
  std::iota(order.begin(), order.end(), 0);
  const auto stamp_of = [&stamps](size_t i) { return stamps[i]; };
  std::ranges::stable_sort(order, {}, stamp_of);
  if (is_sampled()) {
    // A clock that starts at zero is near it soon afterwards. Otherwise zero is a missing stamp.
    const auto next = std::ranges::upper_bound(order, 0, {}, stamp_of);
    if (next != order.end() && stamps[*next] > kLatestStartNs)
      std::erase_if(order, [&stamps](size_t i) { return stamps[i] == 0; });
    order.erase(std::ranges::unique(order, {}, stamp_of).begin(), order.end());
    Note(stamps.size() - order.size(), "messages with no stamp or a repeated one left out");
  }
  if (first_picture_ > 0) {
    Note(
        std::erase_if(order, [this](size_t i) { return topic_.images[i].packet < first_picture_; }),
        "packets before the first key frame left out");
  }
  KeepInOrder(order, stamps);
  KeepInOrder(order, topic_.images);
  KeepInOrder(order, topic_.readings);
  KeepInOrder(order, topic_.poses);
  KeepInOrder(order, topic_.twists);
  return std::move(topic_);
}

}  // namespace reckon::files::bags
