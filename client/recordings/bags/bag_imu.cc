#include "reckon/client/recordings/bags/bag_imu.h"

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "reckon/client/recordings/bags/topic_names.h"
#include "reckon/client/recordings/imu/imu_series.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files::bags {
namespace {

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
  // A filter republishes data_raw as data, perhaps without gravity. But a ZED's data_raw lacks the
  // factory's calibration, which its data has.
  const bool is_zed =
      absl::StrContains(absl::AsciiStrToLower(whole[0]->name + "/" + whole[0]->frame), "/zed");
  if (std::ranges::all_of(whole, is_same_device))
    Prefer(whole, [is_zed](const Topic* topic) { return HasWord(topic->name, {"raw"}) != is_zed; });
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
  const auto series_of = [](const Topic& topic, Vector3 ImuReading::*half) {
    ImuSeries series{topic.stamps_ns};
    for (const ImuReading& reading : topic.readings) series.values.push_back(reading.*half);
    return series;
  };
  return JoinImu(series_of(gyroscope, &ImuReading::angular_velocity),
                 series_of(accelerometer, &ImuReading::acceleration));
}

}  // namespace reckon::files::bags
