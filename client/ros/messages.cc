#include "reckon/client/ros/messages.h"

#include <algorithm>

#include "reckon/client/ros/cdr_writer.h"

namespace reckon::ros {
namespace {

void WriteHeader(const Header& header, CdrWriter& writer) {
  // ROS has no time before 0, or after 2038.
  constexpr int64_t kSecondNs = 1'000'000'000;
  const int64_t stamp_ns = std::clamp<int64_t>(header.stamp_ns, 0, INT32_MAX * kSecondNs);
  writer.Write(static_cast<int32_t>(stamp_ns / kSecondNs));
  writer.Write(static_cast<uint32_t>(stamp_ns % kSecondNs));
  writer.String(header.frame);
}

// Row by row.
template <typename Matrix>
void WriteNumbers(const Matrix& numbers, CdrWriter& writer) {
  for (const double number : numbers.template reshaped<Eigen::RowMajor>()) writer.Write(number);
}

// A Pose and a Transform are laid out alike.
void WritePose(const Rigid& pose, CdrWriter& writer) {
  WriteNumbers(pose.translation, writer);
  WriteNumbers(Eigen::Quaterniond(pose.rotation).normalized().coeffs(), writer);
}

}  // namespace

std::string OdometryMessage(const Header& header, const std::string& child,
                            const BaseMotion& motion) {
  CdrWriter writer;
  WriteHeader(header, writer);
  writer.String(child);
  WritePose(motion.pose, writer);
  WriteNumbers(motion.pose_covariance, writer);
  WriteNumbers(motion.twist, writer);
  WriteNumbers(motion.twist_covariance, writer);
  return std::move(writer).Finish();
}

std::string TransformsMessage(std::span<const Link> links) {
  CdrWriter writer;
  writer.Count(links.size());
  for (const Link& link : links) {
    WriteHeader(link.parent, writer);
    writer.String(link.child);
    WritePose(link.parent_from_child, writer);
  }
  return std::move(writer).Finish();
}

std::string PathMessage(const Header& header, std::span<const StampedPose> poses) {
  CdrWriter writer;
  WriteHeader(header, writer);
  writer.Count(poses.size());
  for (const auto& [stamp_ns, pose] : poses) {
    WriteHeader({stamp_ns, header.frame}, writer);
    WritePose(pose, writer);
  }
  return std::move(writer).Finish();
}

std::string CloudMessage(const Header& header, std::span<const Vector3> points) {
  constexpr uint8_t kFloat32 = 7;
  constexpr size_t kPointBytes = 3 * sizeof(float);
  CdrWriter writer;
  WriteHeader(header, writer);
  writer.Count(1);  // One row.
  writer.Count(points.size());
  writer.Count(3);
  for (size_t index = 0; const char* name : {"x", "y", "z"}) {
    writer.String(name);
    writer.Count(sizeof(float) * index++);
    writer.Write(kFloat32);
    writer.Count(1);
  }
  writer.Write(false);  // Not big-endian.
  writer.Count(kPointBytes);
  writer.Count(kPointBytes * points.size());  // Of a row,
  writer.Count(kPointBytes * points.size());  // and of all.
  for (const Vector3& point : points) {
    for (const double value : point) writer.Write(static_cast<float>(value));
  }
  writer.Write(true);  // No point is invalid.
  return std::move(writer).Finish();
}

std::string DiagnosticsMessage(int64_t stamp_ns, const std::string& name,
                               const Diagnosis& diagnosis) {
  CdrWriter writer;
  WriteHeader({stamp_ns}, writer);
  writer.Count(1);
  writer.Write(diagnosis.level);
  writer.String(name);
  writer.String(diagnosis.message);
  writer.String("reckon");
  writer.Count(diagnosis.values.size());
  for (const auto& [key, value] : diagnosis.values) {
    writer.String(key);
    writer.String(value);
  }
  return std::move(writer).Finish();
}

}  // namespace reckon::ros
