#pragma once

#include <optional>
#include <string>
#include <vector>

#include "reckon/client/recordings/bags/field_reader.h"
#include "reckon/core/geometry/rigid.h"

// ROS's messages, whose fields are the same in ROS 1 and ROS 2. Each reader starts after the
// header, and gives nothing for a message that is too short or holds what cannot be.
namespace reckon::files::bags {

enum class Kind {
  kOther,
  kImage,
  kCompressedImage,
  // Foxglove's CompressedVideo, and ffmpeg_image_transport's packet.
  kCompressedVideo,
  kFfmpegPacket,
  kCameraInfo,
  kImu,
  kTransforms,
  kPose,
  // These two name the frame whose pose they give: TransformStamped, and Odometry with its twist.
  kNamedPose,
  kOdometry,
  kTwist
};

// Of a type such as sensor_msgs/Image or sensor_msgs/msg/Image.
Kind KindOfType(std::string_view type);

struct Header {
  int64_t stamp_ns = 0;
  // Without the slash that ROS 1 may put in front.
  std::string_view frame;
};
// A CompressedVideo starts with a time and a frame, as a header does in ROS 2.
Header ReadHeader(FieldReader& reader, Kind kind = Kind::kOther);

struct ImageMessage {
  bool is_compressed = false;
  // A compressed image's is its format, such as "16UC1; compressedDepth png".
  std::string_view encoding;
  std::string_view data;
  uint32_t width = 0;
  uint32_t height = 0;
  uint32_t step = 0;
  bool is_big_endian = false;
};
std::optional<ImageMessage> ReadImageMessage(FieldReader& reader, Kind kind);

// The matrices are row by row.
struct CameraInfo {
  std::vector<double> size;
  std::string distortion_model;
  std::vector<double> d;
  std::vector<double> k;
  std::vector<double> r;
  std::vector<double> p;
  std::vector<double> binning;
  // x, y, width and height.
  std::vector<double> region;
  bool rectifies_region = false;

  bool operator==(const CameraInfo&) const = default;
};
std::optional<CameraInfo> ReadCameraInfo(FieldReader& reader);

// A half that the sensor lacks is zero.
struct ImuReading {
  Vector3 angular_velocity;
  Vector3 acceleration;
};
std::optional<ImuReading> ReadImuReading(FieldReader& reader);

// The pose of `child` in the header's frame.
struct PoseMessage {
  std::string_view child;
  Rigid pose;
};
std::optional<PoseMessage> ReadPoseMessage(FieldReader& reader, Kind kind);

// All that a TFMessage holds, which has no header of its own.
std::vector<std::pair<Header, PoseMessage>> ReadTransforms(FieldReader& reader);

// Linear and then angular. In an Odometry it follows the pose.
std::optional<Vector6> ReadTwist(FieldReader& reader, Kind kind);

}  // namespace reckon::files::bags
