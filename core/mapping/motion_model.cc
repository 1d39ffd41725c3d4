#include "reckon/core/mapping/motion_model.h"

#include <algorithm>
#include <cmath>

#include "reckon/core/base/time.h"

namespace reckon {
namespace {

// The variance of a frame's change in acceleration over that of a measured position.
constexpr double kAgility = 0.3;
// The length of the summed steps, in the camera's frame, over the sum of their lengths.
constexpr double kStraightness = 0.999;

double Interval(const StampedPose& from, const StampedPose& to) {
  return SecondsBetween(from.timestamp_ns, to.timestamp_ns);
}

// Rows of position, velocity and acceleration at the newest pose, with time in units of `unit_s`.
// The Kalman filter's last state is the least-squares fit of the whole window.
Matrix3 FitKinematics(const std::vector<StampedPose>& poses, double unit_s) {
  Matrix3 state = Matrix3::Zero();
  state.row(0) = poses[0].world_from_camera.translation;
  Matrix3 covariance = Vector3(1, 1e6, 1).asDiagonal();
  for (size_t i = 1; i < poses.size(); ++i) {
    const double dt = std::min(Interval(poses[i - 1], poses[i]) / unit_s, 100.0);
    Matrix3 transition;
    transition << 1, dt, dt * dt / 2, 0, 1, dt, 0, 0, 1;
    state = transition * state;
    covariance = transition * covariance * transition.transpose() +
                 kAgility * dt * transition.col(2) * transition.col(2).transpose();
    const Vector3 gain = covariance.col(0) / (covariance(0, 0) + 1);
    state += gain * (poses[i].world_from_camera.translation.transpose() - state.row(0));
    covariance -= gain * covariance.row(0).eval();
  }
  return state;
}

}  // namespace

void MotionModel::Add(const StampedPose& pose) {
  if (poses_.size() == kWindow) poses_.erase(poses_.begin());
  poses_.push_back(pose);
}

void MotionModel::CorrectNewest(const Rigid& world_from_camera) {
  const Rigid correction = world_from_camera * newest().world_from_camera.Inverse();
  for (StampedPose& pose : poses_) pose.world_from_camera = correction * pose.world_from_camera;
  poses_.back().world_from_camera = world_from_camera;
}

Rigid MotionModel::Predict(int64_t timestamp_ns) const {
  const Rigid& last = newest().world_from_camera;
  if (poses_.size() < 2) return last;
  const StampedPose& before = poses_[poses_.size() - 2];
  const double unit_s = Interval(before, newest());
  const double ahead = std::min(SecondsBetween(newest().timestamp_ns, timestamp_ns) / unit_s, 30.0);
  const Vector3 turn = ahead * last.Minus(before.world_from_camera).head<3>();
  const Matrix3 kinematics = FitKinematics(poses_, unit_s);
  // Acceleration is trusted for one frame only; extrapolated further it is mostly noise.
  Vector3 step = ahead * (kinematics.row(1) + kinematics.row(2) * std::min(ahead, 1.0) / 2);

  Vector3 travel = Vector3::Zero();
  double length = 0;
  for (size_t i = 1; i < poses_.size(); ++i) {
    const Rigid& pose = poses_[i].world_from_camera;
    const Vector3 moved = pose.translation - poses_[i - 1].world_from_camera.translation;
    travel += pose.rotation.transpose() * moved;
    length += moved.norm();
  }
  if (poses_.size() == kWindow && travel.norm() > kStraightness * length) {
    const Vector3 forward = last.rotation * ExpRotation(turn / 2) * travel.normalized();
    step = (step + forward * forward.dot(step)) / 2;
  }
  Vector6 change;
  change << turn, last.rotation.transpose() * step;
  return last.Plus(change);
}

double MotionModel::ShareOfShortestInterval(int64_t timestamp_ns) const {
  double share = 1;
  for (size_t i = 1; i < poses_.size(); ++i) {
    share = std::min(share, Interval(poses_[i - 1], poses_[i]) /
                                SecondsBetween(newest().timestamp_ns, timestamp_ns));
  }
  return share;
}

Matrix6 MotionModel::Uncertainty(double seconds) {
  // An unforeseen change of rate at once, then an unforeseen acceleration.
  const double radians = seconds * (0.2 + seconds);
  const double metres = seconds * (0.3 + 2 * seconds);
  Vector6 sigmas;
  sigmas << radians, radians, radians, metres, metres, metres;
  return sigmas.cwiseAbs2().asDiagonal();
}

}  // namespace reckon
