#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

// How ROS 2 uses DDS, after its design articles "Topic and Service name mapping to DDS" and "Node
// to Participant mapping", and rmw_dds_common's messages.
namespace reckon::ros {

// "/camera/image" is "rt/camera/image", and "sensor_msgs/msg/Image" is
// "sensor_msgs::msg::dds_::Image_". The inverses are empty for what is not a ROS topic or message.
std::string DdsTopicOf(const std::string& topic);
std::string DdsTypeOf(const std::string& type);
std::optional<std::string> RosTopicOf(const std::string& dds_topic);
std::optional<std::string> RosTypeOf(const std::string& dds_type);

struct Domain {
  uint32_t id = 0;
  // For Cyclone DDS.
  std::string configuration;
};

// By ROS_DOMAIN_ID, ROS_LOCALHOST_ONLY, ROS_AUTOMATIC_DISCOVERY_RANGE and CYCLONEDDS_URI.
absl::StatusOr<Domain> DomainOfEnvironment();

// On this topic each participant says which nodes it has, and which endpoints are theirs.
inline constexpr const char* kNodesTopic = "ros_discovery_info";
inline constexpr const char* kNodesType = "rmw_dds_common/msg/ParticipantEntitiesInfo";

using Guid = std::array<char, 16>;

struct NodeInfo {
  Guid participant{};
  std::string name;
  std::vector<Guid> readers;
  std::vector<Guid> writers;
};

// An id has 24 bytes up to Humble, and 16 from Iron on. Empty if the message fits neither.
std::optional<size_t> IdSizeOf(std::string_view nodes_message);
std::string NodesMessage(const NodeInfo& node, size_t id_size);

}  // namespace reckon::ros
