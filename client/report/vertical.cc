#include "reckon/client/report/vertical.h"

#include <Eigen/Eigenvalues>
#include <algorithm>

#include "reckon/proto/geometry_conversion.h"

namespace reckon::report {
namespace {

// Of the standard deviations along a scatter's principal axes. It has a plane if it is this much
// wider than a line, and this much thinner than it is wide.
constexpr double kMinWidthShare = 0.05;
constexpr double kMaxThicknessShare = 0.45;
// Beyond this cosine, the image's vertical is near the plane's normal.
constexpr double kAlongNormal = 0.5;

struct PlaneFit {
  Vector3 normal;
  double thickness_share;
  const char* source;
};

PlaneFit FitPlane(const Matrix3& scatter, const char* source) {
  const Eigen::SelfAdjointEigenSolver<Matrix3> axes(scatter);
  const Vector3 spread = axes.eigenvalues().cwiseMax(0).cwiseSqrt();
  return {axes.eigenvectors().col(0),
          spread[1] > kMinWidthShare * spread[2] ? spread[0] / spread[1] : 1, source};
}

}  // namespace

Vertical VerticalOf(const TrackRun& run) {
  for (auto frame = run.frames.rbegin(); frame != run.frames.rend(); ++frame) {
    const v1::Estimate& estimate = frame->estimate;
    if (estimate.inertial().has_gravity())
      return {ReadVector(estimate.inertial().gravity()).normalized(), "gravity"};
  }
  if (!run.base_from_camera) return VerticalOf(run.poses);
  return {run.poses[0].world_from_camera.rotation * run.base_from_camera->rotation.transpose() *
              -Vector3::UnitZ(),
          "the floor under the base"};
}

Vertical VerticalOf(const files::Trajectory& poses) {
  const auto count = static_cast<double>(poses.size());
  Vector3 centre = Vector3::Zero();
  Matrix3 attitude = Matrix3::Zero();
  for (const auto& [timestamp_ns, pose] : poses) {
    centre += pose.translation / count;
    attitude += pose.rotation / count;
  }
  Matrix3 positions = Matrix3::Zero();
  Matrix3 rows = Matrix3::Zero();
  Matrix3 columns = Matrix3::Zero();
  for (const auto& [timestamp_ns, pose] : poses) {
    positions += (pose.translation - centre) * (pose.translation - centre).transpose();
    rows += pose.rotation.col(0) * pose.rotation.col(0).transpose();
    columns += pose.rotation.col(1) * pose.rotation.col(1).transpose();
  }
  // People keep one side of the image level, however they pan and tilt.
  const PlaneFit flattest = std::ranges::min(
      {FitPlane(positions, "the path's plane"), FitPlane(rows, "the plane that the camera pans in"),
       FitPlane(columns, "the plane that the camera pans in")},
      {}, &PlaneFit::thickness_share);
  if (flattest.thickness_share < kMaxThicknessShare) {
    const Vector3& normal = flattest.normal;
    // A camera on its side, or on a drone, has no foot to go by. It looks down more than up.
    const double foot = normal.dot(attitude.col(1));
    const double sign = std::abs(foot) > kAlongNormal ? foot : normal.dot(attitude.col(2));
    return {sign < 0 ? -normal : normal, flattest.source};
  }
  return attitude.col(1).isZero() ? Vertical() : Vertical{attitude.col(1).normalized()};
}

}  // namespace reckon::report
