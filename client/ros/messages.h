#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "reckon/core/geometry/rigid.h"

// The ROS 2 messages that Reckon writes, as CDR.
namespace reckon::ros {

inline constexpr const char* kOdometryType = "nav_msgs/msg/Odometry";
inline constexpr const char* kTransformsType = "tf2_msgs/msg/TFMessage";
inline constexpr const char* kPathType = "nav_msgs/msg/Path";
inline constexpr const char* kCloudType = "sensor_msgs/msg/PointCloud2";
inline constexpr const char* kDiagnosticsType = "diagnostic_msgs/msg/DiagnosticArray";

// Of one of those types, with all that it uses, as a bag stores it.
std::string DefinitionOf(const std::string& type);

struct Header {
  int64_t stamp_ns = 0;
  std::string frame;
};

// The covariances are of the linear part and then the angular.
struct BaseMotion {
  Rigid pose;
  Matrix6 pose_covariance = Matrix6::Zero();
  Vector6 twist = Vector6::Zero();
  Matrix6 twist_covariance = Matrix6::Zero();
};

struct Link {
  Header parent;
  std::string child;
  Rigid parent_from_child;
};

enum class Level : uint8_t { kOk, kWarn, kError };

struct Diagnosis {
  Level level = Level::kOk;
  std::string message;
  std::vector<std::pair<std::string, std::string>> values;
};

std::string OdometryMessage(const Header& header, const std::string& child,
                            const BaseMotion& motion);
std::string TransformsMessage(std::span<const Link> links);
std::string PathMessage(const Header& header, std::span<const StampedPose> poses);
std::string CloudMessage(const Header& header, std::span<const Vector3> points);
std::string DiagnosticsMessage(int64_t stamp_ns, const std::string& name,
                               const Diagnosis& diagnosis);

}  // namespace reckon::ros
