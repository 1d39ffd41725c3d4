#pragma once

#include "absl/status/status.h"
#include "reckon/client/recordings/bags/bag_files.h"
#include "reckon/client/recordings/bags/messages.h"
#include "reckon/client/recordings/bags/transform_tree.h"
#include "reckon/client/recordings/video/packet_decoder.h"

namespace reckon::files::bags {

// What an image topic's first readable message shows.
struct ImageTraits {
  // Why none is readable.
  absl::Status fault = absl::NotFoundError("has no readable message");
  std::string encoding;
  int width = 0;
  int height = 0;
  bool has_16_bits = false;
  bool is_depth = false;
  // Set if the messages are the packets of a video stream.
  std::optional<VideoCodec> codec;
  // Where the bag gives another than ROS's.
  std::optional<double> depth_units_per_metre;
};

struct Topic {
  std::string name;
  std::string type;
  Wire wire = Wire::kOther;
  Kind kind = Kind::kOther;
  size_t messages = 0;
  uint64_t bytes = 0;
  // Of its first message that names them.
  std::string frame;
  std::string child_frame;

  // Rising header stamps, or times of arrival where the messages have no stamps. The one list below
  // that suits the kind has an entry for each.
  std::vector<int64_t> stamps_ns;
  std::vector<Place> images;
  std::vector<ImuReading> readings;
  // An odometry may have both. Where it has only the pose, its twist is NaN.
  std::vector<Rigid> poses;
  std::vector<Vector6> twists;
  // All of a video stream's, in the order in which they are decoded.
  std::vector<Place> packets;
  // The median of arrival minus stamp. Topics on different clocks differ in it.
  int64_t latency_ns = 0;

  ImageTraits image;
  // The first that is calibrated.
  std::optional<CameraInfo> camera_info;
  // For whoever uses the topic.
  Notices notices;

  bool has_images() const { return kind >= Kind::kImage && kind <= Kind::kFfmpegPacket; }
};

// What one pass over a bag finds. Images stay in the files.
struct BagIndex {
  // For people.
  std::string kind;
  // By name.
  std::vector<Topic> topics;
  TransformTree transforms;
};

absl::StatusOr<BagIndex> IndexBag(BagFiles& files, Notices& notices);

}  // namespace reckon::files::bags
