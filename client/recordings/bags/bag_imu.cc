#include "reckon/client/recordings/bags/bag_imu.h"

#include "reckon/client/recordings/bags/topic_names.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/base/time.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::files::bags {
namespace {

// Nothing is made up across a longer silence of the accelerometer.
constexpr double kLongestBridgeS = 0.05;

bool Measures(const Topic* topic, Vector3 ImuReading::*half) {
  return std::ranges::any_of(
      topic->readings, [half](const ImuReading& reading) { return !(reading.*half).isZero(0); });
}

bool HasRates(const Topic* topic) { return Measures(topic, &ImuReading::angular_velocity); }
bool HasForces(const Topic* topic) { return Measures(topic, &ImuReading::acceleration); }

// Empty unless they are a gyroscope and an accelerometer.
Topics AsHalves(Topics topics) {
  if (topics.size() != 2) return {};
  if (!HasRates(topics[0]) || !HasForces(topics[1])) std::swap(topics[0], topics[1]);
  return HasRates(topics[0]) && HasForces(topics[1]) ? topics : Topics();
}

}  // namespace

absl::StatusOr<Topics> ChooseImu(const BagIndex& index, const BagCamera& camera,
                                 const std::vector<std::string>& named, Notices& notices) {
  const Topics all =
      TopicsWhere(index, [](const Topic& topic) { return topic.kind == Kind::kImu; });
  if (!named.empty()) {
    RECKON_ASSIGN_OR_RETURN(const Topics topics, NamedAmong(all, named, "--imu-topic"));
    if (topics.size() == 1) return topics;
    if (!AsHalves(topics).empty()) return AsHalves(topics);
    return absl::InvalidArgumentError(NamesOf(topics) +
                                      " are not a gyroscope and an accelerometer");
  }
  Topics whole = all;
  std::erase_if(whole, [](const Topic* topic) { return !HasRates(topic) || !HasForces(topic); });
  if (whole.empty()) {
    if (!all.empty() && AsHalves(all).empty())
      notices.push_back("the IMU is not used: rates or accelerations are missing in " +
                        NamesOf(all));
    return AsHalves(all);
  }
  Prefer(whole, [&](const Topic* topic) {
    return CameraFromImu(*topic, camera, index.transforms).has_value();
  });
  // One in the camera's own housing shares its clock.
  Prefer(whole, [&camera](const Topic* topic) {
    const std::string device = topic->name.substr(0, topic->name.find('/', 1) + 1);
    return !device.empty() && camera.images->name.starts_with(device);
  });
  const auto is_same_device = [&whole](const Topic* topic) {
    return topic->frame == whole[0]->frame &&
           NamespaceOf(topic->name) == NamespaceOf(whole[0]->name);
  };
  // A filter republishes data_raw as data, perhaps without gravity.
  if (std::ranges::all_of(whole, is_same_device))
    Prefer(whole, [](const Topic* topic) { return HasWord(topic->name, {"raw"}); });
  if (whole.size() == 1) return whole;
  notices.push_back("no IMU is used: pick one of " + NamesOf(whole) + " with --imu-topic");
  return Topics();
}

std::optional<Rigid> CameraFromImu(const Topic& imu, const BagCamera& camera,
                                   const TransformTree& transforms) {
  // One name on both is a default of the driver's, not a calibration.
  if (imu.frame == camera.frame) return std::nullopt;
  const std::optional<Rigid> imu_from_camera = PoseIn(imu.frame, camera, transforms);
  return imu_from_camera ? std::optional(imu_from_camera->Inverse()) : std::nullopt;
}

std::vector<v1::ImuSample> SamplesOf(const Topic& gyroscope, const Topic& accelerometer) {
  std::vector<v1::ImuSample> samples;
  samples.reserve(gyroscope.stamps_ns.size());
  const std::vector<int64_t>& stamps = accelerometer.stamps_ns;
  for (size_t i = 0; i < gyroscope.stamps_ns.size(); ++i) {
    const int64_t stamp = gyroscope.stamps_ns[i];
    const size_t next = std::ranges::lower_bound(stamps, stamp) - stamps.begin();
    if (next == stamps.size()) break;
    Vector3 acceleration = accelerometer.readings[next].acceleration;
    if (stamps[next] != stamp) {
      const double span = next == 0 ? HUGE_VAL : SecondsBetween(stamps[next - 1], stamps[next]);
      if (span > kLongestBridgeS) continue;
      acceleration += (accelerometer.readings[next - 1].acceleration - acceleration) *
                      (SecondsBetween(stamp, stamps[next]) / span);
    }
    v1::ImuSample& sample = samples.emplace_back();
    sample.set_timestamp_ns(stamp);
    Write(gyroscope.readings[i].angular_velocity, *sample.mutable_angular_velocity());
    Write(acceleration, *sample.mutable_acceleration());
  }
  return samples;
}

}  // namespace reckon::files::bags
