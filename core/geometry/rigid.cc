#include "reckon/core/geometry/rigid.h"

#include <cmath>

namespace reckon {

Matrix3 ExpRotation(const Vector3& rotation_vector) {
  const double angle = rotation_vector.norm();
  if (angle < 1e-10) return Matrix3::Identity() + Skew(rotation_vector);
  return Eigen::AngleAxisd(angle, rotation_vector / angle).toRotationMatrix();
}

Vector3 LogRotation(const Matrix3& rotation) {
  const Eigen::AngleAxisd angle_axis(rotation);
  return angle_axis.angle() * angle_axis.axis();
}

Matrix3 RightJacobian(const Vector3& rotation_vector) {
  const double angle = rotation_vector.norm();
  const Matrix3 skew = Skew(rotation_vector);
  if (angle < 1e-5) return Matrix3::Identity() - 0.5 * skew;
  return Matrix3::Identity() - (1 - std::cos(angle)) / (angle * angle) * skew +
         (angle - std::sin(angle)) / (angle * angle * angle) * skew * skew;
}

Matrix32 TangentBasis(const Vector3& direction) {
  // Two columns of the reflection that takes the nearer pole to `direction`.
  const double sign = std::copysign(1.0, direction.z());
  const double a = -1 / (sign + direction.z());
  const double b = direction.x() * direction.y() * a;
  Matrix32 basis;
  basis.col(0) << 1 + sign * direction.x() * direction.x() * a, sign * b, -sign * direction.x();
  basis.col(1) << b, sign + direction.y() * direction.y() * a, -direction.y();
  return basis;
}

Rigid Rigid::Plus(const Vector6& step) const {
  const Eigen::Quaterniond turned(rotation * ExpRotation(step.head<3>()));
  return {turned.normalized().toRotationMatrix(), translation + rotation * step.tail<3>()};
}

Vector6 Rigid::Minus(const Rigid& base) const {
  const Rigid difference = base.Inverse() * *this;
  Vector6 step;
  step << LogRotation(difference.rotation), difference.translation;
  return step;
}

Matrix6 Rigid::Adjoint() const {
  Matrix6 adjoint;
  adjoint << rotation, Matrix3::Zero(), Skew(translation) * rotation, rotation;
  return adjoint;
}

Matrix6 PlusJacobian(const Vector6& step) {
  Matrix6 jacobian = Matrix6::Zero();
  jacobian.topLeftCorner<3, 3>() = RightJacobian(step.head<3>());
  jacobian.bottomRightCorner<3, 3>() = ExpRotation(-step.head<3>());
  return jacobian;
}

void ScaleAboutLast(double factor, std::span<StampedPose> poses) {
  for (StampedPose& pose : poses) {
    const Vector3& centre = poses.back().world_from_camera.translation;
    pose.world_from_camera.translation =
        centre + factor * (pose.world_from_camera.translation - centre);
  }
}

Rigid Interpolate(const Rigid& from, const Rigid& to, double fraction) {
  return from.Plus(fraction * to.Minus(from));
}

}  // namespace reckon
