#include "reckon/client/ros/bridge/sensor_feed.h"

#include "reckon/client/recordings/bags/bag_wheels.h"
#include "reckon/client/recordings/bags/depth_images.h"
#include "reckon/client/recordings/bags/images.h"
#include "reckon/client/recordings/image_file.h"
#include "reckon/core/base/field_error.h"

namespace reckon::ros {
namespace {

namespace bags = files::bags;

// While the server is away or behind.
constexpr size_t kMaxWaitingFrames = 3;
constexpr int kMaxWaitingSamples = 8000;

std::vector<GraphTopic> InputsOf(const Plan& plan) {
  std::vector<GraphTopic> inputs = plan.cameras;
  for (const GraphTopic& topic : plan.Topics()) {
    if (std::ranges::count(inputs, topic) == 0) inputs.push_back(topic);
  }
  return inputs;
}

std::vector<Synchroniser::Role> RolesOf(const Plan& plan) {
  using Role = Synchroniser::Role;
  std::vector<Role> roles;
  for (const GraphTopic& topic : InputsOf(plan)) {
    roles.push_back(roles.size() < plan.cameras.size() ? Role::kCamera
                    : topic == plan.depth              ? Role::kDepth
                                                       : Role::kSamples);
  }
  return roles;
}

template <typename Batch>
void DropOldest(Batch& batch) {
  if (batch.samples_size() > kMaxWaitingSamples)
    batch.mutable_samples()->DeleteSubrange(0, kMaxWaitingSamples / 2);
}

// Removes its first `count`, and returns them.
files::ImuSeries TakeFirst(ptrdiff_t count, files::ImuSeries& series) {
  auto& [stamps_ns, values] = series;
  files::ImuSeries first{{stamps_ns.begin(), stamps_ns.begin() + count},
                         {values.begin(), values.begin() + count}};
  stamps_ns.erase(stamps_ns.begin(), stamps_ns.begin() + count);
  values.erase(values.begin(), values.begin() + count);
  return first;
}

}  // namespace

SensorFeed::SensorFeed(Plan plan)
    : plan_(std::move(plan)),
      inputs_(InputsOf(plan_)),
      synchroniser_(RolesOf(plan_), plan_.frame_interval_s, Clock::now()) {}

void SensorFeed::NoteOnce(const std::string& notice) {
  if (noted_.insert(notice).second) waiting_.notices.push_back(notice);
}

bool SensorFeed::Admit(size_t input, int64_t stamp_ns, Clock::time_point now) {
  const Synchroniser::Timing timing = synchroniser_.Note(input, stamp_ns, now);
  if (timing == Synchroniser::Timing::kStale)
    NoteOnce(inputs_[input].name + ": messages whose stamps do not rise are left out");
  if (timing == Synchroniser::Timing::kClockRestarted) {
    waiting_ = {.resets = true, .notices = std::move(waiting_.notices)};
    waiting_.notices.emplace_back("the clock has started again, and so does tracking");
    rates_ = accelerations_ = {};
  }
  return timing != Synchroniser::Timing::kStale;
}

absl::Status SensorFeed::FillImage(size_t input, const Message& message, v1::Frame& frame) const {
  const bags::Kind kind = bags::KindOfType(message.topic.type);
  bags::FieldReader reader(*message.bytes, bags::Wire::kCdr);
  bags::ReadHeader(reader, kind);
  std::string storage;
  RECKON_ASSIGN_OR_RETURN(const bags::ImageMessage image,
                          bags::Unwrapped(bags::ReadImageMessage(reader, kind).value(), storage));
  if (input < plan_.cameras.size())
    return AssignField(message.topic.name, bags::ImageOf(image, {}),
                       *frame.mutable_images(static_cast<int>(input)));
  v1::DepthImage& depth = *frame.mutable_depth();
  RECKON_RETURN_IF_ERROR(AssignField(message.topic.name, bags::DepthOf(image), depth));
  if (plan_.depth_scale) depth.set_units_per_metre(*plan_.depth_scale);
  return plan_.register_depth ? AssignField(message.topic.name, plan_.register_depth(depth), depth)
                              : absl::OkStatus();
}

// Each packet is needed for the next, so these are decoded as they come.
void SensorFeed::AddPacket(size_t input, const bags::ImageMessage& packet, files::VideoCodec codec,
                           int64_t stamp_ns, Clock::time_point now) {
  files::PacketDecoder& decoder = decoders_.try_emplace(input, codec).first->second;
  if (!packet.data.empty()) decoder.Send(packet.data, stamp_ns);
  while (const std::optional<files::PacketDecoder::Picture> picture = decoder.Receive()) {
    if (!Admit(input, picture->number, now)) continue;
    const auto fill = [input, image = files::RawImageOf(picture->pixels)](v1::Frame& frame) {
      *frame.mutable_images(static_cast<int>(input)) = image;
      return absl::OkStatus();
    };
    synchroniser_.Add(input, picture->number, fill, now);
  }
}

bool SensorFeed::AddImu(const GraphTopic& topic, int64_t stamp_ns, bags::FieldReader& reader) {
  const std::optional<bags::ImuReading> reading = bags::ReadImuReading(reader);
  if (!reading) return false;
  const auto add = [stamp_ns](const Vector3& value, files::ImuSeries& series) {
    series.stamps_ns.push_back(stamp_ns);
    series.values.push_back(value);
    if (std::ssize(series.values) > kMaxWaitingSamples) TakeFirst(kMaxWaitingSamples / 2, series);
  };
  if (topic == plan_.gyroscope) add(reading->angular_velocity, rates_);
  if (topic == plan_.accelerometer) add(reading->acceleration, accelerations_);
  const auto count_up_to = [](const files::ImuSeries& series, int64_t last_ns) {
    return std::ranges::upper_bound(series.stamps_ns, last_ns) - series.stamps_ns.begin();
  };
  if (accelerations_.values.empty()) return true;
  const files::ImuSeries rates =
      TakeFirst(count_up_to(rates_, accelerations_.stamps_ns.back()), rates_);
  if (rates.values.empty()) return true;
  for (v1::ImuSample& sample : files::JoinImu(rates, accelerations_))
    *waiting_.imu.add_samples() = std::move(sample);
  TakeFirst(std::max<ptrdiff_t>(0, count_up_to(accelerations_, rates.stamps_ns.back()) - 1),
            accelerations_);
  DropOldest(waiting_.imu);
  return true;
}

bool SensorFeed::AddWheels(bags::Kind kind, int64_t stamp_ns, bags::FieldReader& reader) {
  if (kind == bags::Kind::kOdometry) bags::ReadPoseMessage(reader, kind);
  const std::optional<Vector6> twist = bags::ReadTwist(reader, kind);
  if (!twist) return false;
  largest_twist_ = largest_twist_.cwiseMax(twist->cwiseAbs());
  *waiting_.wheels.add_samples() = bags::WheelSampleOf(stamp_ns, *twist, largest_twist_);
  DropOldest(waiting_.wheels);
  return true;
}

void SensorFeed::AddOne(size_t input, const Message& message, Clock::time_point now) {
  const bags::Kind kind = bags::KindOfType(message.topic.type);
  bags::FieldReader reader(*message.bytes, bags::Wire::kCdr);
  const int64_t stamp_ns = bags::ReadHeader(reader, kind).stamp_ns;
  bool is_readable = reader.ok();
  if (input < plan_.cameras.size() || message.topic == plan_.depth) {
    const std::optional<bags::ImageMessage> image = bags::ReadImageMessage(reader, kind);
    is_readable = image.has_value();
    const auto codec =
        image && image->is_compressed ? files::VideoCodecNamed(image->encoding) : std::nullopt;
    if (codec && input < plan_.cameras.size())
      return AddPacket(input, *image, *codec, stamp_ns, now);
    if (image && Admit(input, stamp_ns, now))
      synchroniser_.Add(input, stamp_ns,
                        std::bind_front(&SensorFeed::FillImage, this, input, message), now);
  } else if (is_readable && Admit(input, stamp_ns, now)) {
    is_readable = kind == bags::Kind::kImu ? AddImu(message.topic, stamp_ns, reader)
                                           : AddWheels(kind, stamp_ns, reader);
  }
  if (!is_readable) NoteOnce(message.topic.name + ": unreadable messages are left out");
}

void SensorFeed::Add(const std::vector<Message>& messages) {
  const Clock::time_point now = Clock::now();
  const std::lock_guard lock(mutex_);
  for (const Message& message : messages) {
    const size_t input = std::ranges::find(inputs_, message.topic) - inputs_.begin();
    if (input < inputs_.size()) AddOne(input, message, now);
  }
  while (std::optional<Synchroniser::Frame> frame = synchroniser_.Take(now)) {
    if (waiting_.frames.size() == kMaxWaitingFrames) waiting_.frames.erase(waiting_.frames.begin());
    waiting_.frames.push_back(*std::move(frame));
    has_frames_.notify_one();
  }
}

SensorFeed::Requests SensorFeed::Take(size_t most, std::chrono::milliseconds patience) {
  std::unique_lock lock(mutex_);
  has_frames_.wait_for(lock, patience, [this] { return !waiting_.frames.empty(); });
  if (most == 0 || waiting_.frames.empty()) return {.notices = std::exchange(waiting_.notices, {})};
  Requests requests = std::exchange(waiting_, {});
  std::vector<Synchroniser::Frame>& frames = requests.frames;
  frames.erase(frames.begin(),
               frames.end() - static_cast<ptrdiff_t>(std::min(most, frames.size())));
  return requests;
}

absl::StatusOr<v1::Frame> SensorFeed::Assemble(const Synchroniser::Frame& frame) const {
  v1::Frame assembled;
  assembled.set_timestamp_ns(frame.stamp_ns);
  for (size_t i = 0; i < plan_.cameras.size(); ++i) assembled.add_images();
  for (const Synchroniser::Fill& fill : frame.parts) RECKON_RETURN_IF_ERROR(fill(assembled));
  return assembled;
}

}  // namespace reckon::ros
