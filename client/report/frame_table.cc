#include "reckon/client/report/frame_table.h"

#include <cmath>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "reckon/core/geometry/rigid.h"
#include "reckon/proto/enum_label.h"

namespace reckon::report {
namespace {

// The root of the trace of the 3x3 block that starts at (first, first).
std::string BlockSigma(const google::protobuf::RepeatedField<double>& covariance, int first,
                       double unit) {
  if (covariance.size() != 36) return "";
  double trace = 0;
  for (int k = first; k < first + 3; ++k) trace += covariance[7 * k];
  return absl::StrFormat("%.6g", std::sqrt(std::max(0.0, trace)) / unit);
}

std::string PoseFields(const v1::Transform& pose) {
  const auto& position = pose.translation();
  const auto& rotation = pose.rotation();
  return absl::StrFormat("%.9f,%.9f,%.9f,%.12f,%.12f,%.12f,%.12f", position.x(), position.y(),
                         position.z(), rotation.x(), rotation.y(), rotation.z(), rotation.w());
}

std::string LocalisationFields(const v1::Estimate& estimate) {
  const v1::Localisation& found = estimate.localisation();
  return absl::StrFormat(
      "%d,%s,%s,%s,%s", found.localised(),
      found.has_map_from_camera() ? PoseFields(found.map_from_camera()) : ",,,,,,",
      BlockSigma(found.covariance(), 0, kDegree), BlockSigma(found.covariance(), 3, 1),
      estimate.has_localisation() ? EnumLabel(found.state()) : "");
}

}  // namespace

std::string FrameTableHeader() {
  return "timestamp_ns,state,epoch,metric,x,y,z,qx,qy,qz,qw,rotation_sigma_deg,translation_sigma,"
         "inliers,warnings,length_factor,localised,map_x,map_y,map_z,map_qx,map_qy,map_qz,map_qw,"
         "map_rotation_sigma_deg,map_translation_sigma,localisation\n";
}

std::string FrameTableRow(const v1::Estimate& estimate) {
  const auto code = [](std::string* out, const v1::Warning& warning) {
    *out += EnumLabel(warning.code());
  };
  const auto& covariance = estimate.motion().covariance();
  return absl::StrFormat(
      "%d,%s,%d,%d,%s,%s,%s,%d,%s,%s,%s\n", estimate.timestamp_ns(), EnumLabel(estimate.state()),
      estimate.epoch(), estimate.metric_scale(), PoseFields(estimate.world_from_camera()),
      BlockSigma(covariance, 0, kDegree), BlockSigma(covariance, 3, 1), estimate.tracks().inliers(),
      absl::StrJoin(estimate.warnings(), " ", code),
      estimate.has_length_factor() ? absl::StrFormat("%.9g", estimate.length_factor()) : "",
      LocalisationFields(estimate));
}

std::string BaseTableHeader() {
  return "timestamp_ns,x,y,z,qx,qy,qz,qw,vx,vy,vz,wx,wy,wz,position_sigma,rotation_sigma\n";
}

std::string BaseTableRow(const v1::Estimate& estimate) {
  const v1::BaseState& base = estimate.base();
  const auto fields = [](const v1::Vector3& vector) {
    return absl::StrFormat("%.9f,%.9f,%.9f", vector.x(), vector.y(), vector.z());
  };
  return absl::StrFormat(
      "%d,%s,%s,%s,%s\n", estimate.timestamp_ns(), PoseFields(base.odom_from_base()),
      base.has_linear_velocity()
          ? fields(base.linear_velocity()) + "," + fields(base.angular_velocity())
          : ",,,,,",
      BlockSigma(base.pose_covariance(), 0, 1), BlockSigma(base.pose_covariance(), 3, 1));
}

}  // namespace reckon::report
