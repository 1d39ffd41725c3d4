#include "reckon/client/recordings/bags/messages.h"

#include <cmath>
#include <map>

#include "absl/strings/str_replace.h"

namespace reckon::files::bags {
namespace {

template <typename Number = double>
std::vector<double> ReadNumbers(FieldReader& reader, size_t count) {
  std::vector<double> numbers;
  while (numbers.size() < count && reader.ok()) numbers.push_back(reader.Read<Number>());
  numbers.resize(reader.ok() ? count : 0);
  return numbers;
}

Vector3 ReadVector3(FieldReader& reader) {
  Vector3 vector;
  for (double& value : vector) value = reader.Read<double>();
  return vector;
}

// A covariance that starts with -1 says that there is no such measurement.
Vector3 ReadMeasured(FieldReader& reader) {
  const Vector3 vector = ReadVector3(reader);
  const std::vector<double> covariance = ReadNumbers(reader, 9);
  return covariance.empty() || covariance[0] == -1 ? Vector3::Zero() : vector;
}

std::string_view ReadFrameName(FieldReader& reader) {
  const std::string_view name = reader.String();
  return name.substr(name.starts_with('/') ? 1 : 0);
}

}  // namespace

Kind KindOfType(std::string_view type) {
  static const std::map<std::string, Kind> kKinds = {
      {"sensor_msgs/Image", Kind::kImage},
      {"sensor_msgs/CompressedImage", Kind::kCompressedImage},
      {"foxglove_msgs/CompressedVideo", Kind::kCompressedVideo},
      {"ffmpeg_image_transport_msgs/FFMPEGPacket", Kind::kFfmpegPacket},
      {"sensor_msgs/CameraInfo", Kind::kCameraInfo},
      {"sensor_msgs/Imu", Kind::kImu},
      {"tf2_msgs/TFMessage", Kind::kTransforms},
      {"tf/tfMessage", Kind::kTransforms},
      {"geometry_msgs/PoseStamped", Kind::kPose},
      {"geometry_msgs/PoseWithCovarianceStamped", Kind::kPose},
      {"nav_msgs/Odometry", Kind::kOdometry},
      {"geometry_msgs/TwistStamped", Kind::kTwist},
      {"geometry_msgs/TwistWithCovarianceStamped", Kind::kTwist},
      {"geometry_msgs/TransformStamped", Kind::kNamedPose}};
  const auto known = kKinds.find(absl::StrReplaceAll(std::string(type), {{"/msg/", "/"}}));
  return known == kKinds.end() ? Kind::kOther : known->second;
}

Header ReadHeader(FieldReader& reader, Kind kind) {
  const bool is_ros1 = reader.wire() == Wire::kRos1;
  // Only ROS 1 has a sequence number, and only ROS 2's seconds have a sign.
  if (is_ros1 && kind != Kind::kCompressedVideo) reader.Read<uint32_t>();
  const int64_t seconds = is_ros1 ? int64_t{reader.Read<uint32_t>()} : reader.Read<int32_t>();
  const int64_t stamp_ns = seconds * 1'000'000'000 + reader.Read<uint32_t>();
  return {stamp_ns, ReadFrameName(reader)};
}

std::optional<ImageMessage> ReadImageMessage(FieldReader& reader, Kind kind) {
  ImageMessage image{kind != Kind::kImage};
  if (kind == Kind::kCompressedImage) {
    image.encoding = reader.String();
  } else if (kind == Kind::kFfmpegPacket) {
    // The size; and after the codec, the packet's number, its flags and a byte order.
    ReadNumbers<int32_t>(reader, 2);
    image.encoding = reader.String();
    reader.Read<uint64_t>();
    reader.Bytes(2);
  } else if (kind == Kind::kImage) {
    image.height = reader.Read<uint32_t>();
    image.width = reader.Read<uint32_t>();
    image.encoding = reader.String();
    image.is_big_endian = reader.Read<uint8_t>() != 0;
    image.step = reader.Read<uint32_t>();
  }
  image.data = reader.Array();
  if (kind == Kind::kCompressedVideo) image.encoding = reader.String();
  return reader.ok() ? std::optional(image) : std::nullopt;
}

std::optional<CameraInfo> ReadCameraInfo(FieldReader& reader) {
  CameraInfo info;
  // The message has the height before the width, here and in the region.
  info.size = ReadNumbers<uint32_t>(reader, 2);
  info.distortion_model = reader.String();
  info.d = ReadNumbers(reader, reader.Read<uint32_t>());
  info.k = ReadNumbers(reader, 9);
  info.r = ReadNumbers(reader, 9);
  info.p = ReadNumbers(reader, 12);
  info.binning = ReadNumbers<uint32_t>(reader, 2);
  info.region = ReadNumbers<uint32_t>(reader, 4);
  info.rectifies_region = reader.Read<uint8_t>() != 0;
  if (!reader.ok()) return std::nullopt;
  std::swap(info.size[0], info.size[1]);
  std::swap(info.region[2], info.region[3]);
  return info;
}

std::optional<ImuReading> ReadImuReading(FieldReader& reader) {
  // The orientation and its covariance.
  ReadNumbers(reader, 13);
  const ImuReading reading{ReadMeasured(reader), ReadMeasured(reader)};
  if (!reader.ok() || !reading.angular_velocity.allFinite() || !reading.acceleration.allFinite())
    return std::nullopt;
  return reading;
}

std::optional<PoseMessage> ReadPoseMessage(FieldReader& reader, Kind kind) {
  const std::string_view child = kind == Kind::kPose ? "" : ReadFrameName(reader);
  const Vector3 translation = ReadVector3(reader);
  Eigen::Quaterniond rotation;
  for (double& value : rotation.coeffs()) value = reader.Read<double>();
  if (!reader.ok() || !translation.allFinite() || !(std::abs(rotation.norm() - 1) < 0.1))
    return std::nullopt;
  return PoseMessage{child, {rotation.normalized().toRotationMatrix(), translation}};
}

std::vector<std::pair<Header, PoseMessage>> ReadTransforms(FieldReader& reader) {
  std::vector<std::pair<Header, PoseMessage>> links;
  for (auto left = reader.Read<uint32_t>(); left > 0 && reader.ok(); --left) {
    const Header header = ReadHeader(reader);
    if (const std::optional<PoseMessage> link = ReadPoseMessage(reader, Kind::kNamedPose))
      links.emplace_back(header, *link);
  }
  return links;
}

std::optional<Vector6> ReadTwist(FieldReader& reader, Kind kind) {
  // The pose's covariance.
  if (kind == Kind::kOdometry) ReadNumbers(reader, 36);
  Vector6 twist;
  for (double& value : twist) value = reader.Read<double>();
  return reader.ok() && twist.allFinite() ? std::optional(twist) : std::nullopt;
}

}  // namespace reckon::files::bags
