#include "reckon/client/report/frame_table.h"

#include <cmath>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "reckon/core/geometry/rigid.h"
#include "reckon/proto/enum_label.h"

namespace reckon::report {
namespace {

// The root of the trace of the 3x3 block that starts at (first, first).
std::string BlockSigma(const v1::Motion& motion, int first, double unit) {
  if (motion.covariance_size() != 36) return "";
  double trace = 0;
  for (int k = first; k < first + 3; ++k) trace += motion.covariance(7 * k);
  return absl::StrFormat("%.6g", std::sqrt(trace) / unit);
}

}  // namespace

std::string FrameTableHeader() {
  return "timestamp_ns,state,epoch,metric,x,y,z,qx,qy,qz,qw,rotation_sigma_deg,translation_sigma,"
         "inliers,warnings,length_factor\n";
}

std::string FrameTableRow(const v1::Estimate& estimate) {
  const auto& position = estimate.world_from_camera().translation();
  const auto& rotation = estimate.world_from_camera().rotation();
  const auto code = [](std::string* out, const v1::Warning& warning) {
    *out += EnumLabel(warning.code());
  };
  return absl::StrFormat(
      "%d,%s,%d,%d,%.9f,%.9f,%.9f,%.12f,%.12f,%.12f,%.12f,%s,%s,%d,%s,%s\n",
      estimate.timestamp_ns(), EnumLabel(estimate.state()), estimate.epoch(),
      estimate.metric_scale(), position.x(), position.y(), position.z(), rotation.x(), rotation.y(),
      rotation.z(), rotation.w(), BlockSigma(estimate.motion(), 0, kDegree),
      BlockSigma(estimate.motion(), 3, 1), estimate.tracks().inliers(),
      absl::StrJoin(estimate.warnings(), " ", code),
      estimate.has_length_factor() ? absl::StrFormat("%.9g", estimate.length_factor()) : "");
}

std::string BaseTableHeader() {
  return "timestamp_ns,x,y,z,qx,qy,qz,qw,vx,vy,vz,wx,wy,wz,position_sigma,rotation_sigma\n";
}

std::string BaseTableRow(const v1::Estimate& estimate) {
  const v1::BaseState& base = estimate.base();
  const auto fields = [](const v1::Vector3& vector) {
    return absl::StrFormat("%.9f,%.9f,%.9f", vector.x(), vector.y(), vector.z());
  };
  // The root of the trace of three axes.
  const auto sigma = [&base](int first) {
    double variance = 0;
    for (int i = first; i < first + 3 && 7 * i < base.pose_covariance_size(); ++i)
      variance += base.pose_covariance(7 * i);
    return std::sqrt(std::max(0.0, variance));
  };
  const auto& rotation = base.odom_from_base().rotation();
  return absl::StrFormat("%d,%s,%.12f,%.12f,%.12f,%.12f,%s,%.6g,%.6g\n", estimate.timestamp_ns(),
                         fields(base.odom_from_base().translation()), rotation.x(), rotation.y(),
                         rotation.z(), rotation.w(),
                         base.has_linear_velocity() ? fields(base.linear_velocity()) + "," +
                                                          fields(base.angular_velocity())
                                                    : ",,,,,",
                         sigma(0), sigma(3));
}

}  // namespace reckon::report
