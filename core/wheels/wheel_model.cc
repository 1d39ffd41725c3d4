#include "reckon/core/wheels/wheel_model.h"

#include <cmath>

namespace reckon {
namespace {

// Standard deviations as shares of the distance: creep of the tyres, a mount that is a little off
// or a body that pitches, and side slip where nothing measures it. Each lasts about this long.
constexpr double kCreep = 0.02;
constexpr double kClimb = 0.03;
constexpr double kSideSlip = 0.1;
constexpr double kLastingS = 0.1;
// The same of the turn.
constexpr double kYawCreep = 0.05;
// Random walks, in rad/sqrt(m): how the ground's slope changes, on a road and on a floor.
constexpr double kRoadTilt = 1 * kDegree;
constexpr double kFloorTilt = 0.05 * kDegree;
// In rad/sqrt(s): a heading that nothing measures, a gyroscope's, and what is left at rest.
constexpr double kFreeYaw = 0.3;
constexpr double kGyroscopeWalk = 0.005;
constexpr double kLeastWalk = 0.001;

// Of the integral of a rate: by its samples' noise, and by a share of it.
double SigmaOfIntegral(const WheelTravel& travel, double sample_sigma, double share_sigma) {
  return std::sqrt(travel.seconds *
                   (kLeastWalk * kLeastWalk + kLastingS * share_sigma * share_sigma +
                    sample_sigma * sample_sigma * travel.seconds / travel.samples));
}

}  // namespace

double YawSigma(const WheelTravel& travel, const WheelCalibration& wheels) {
  const double rate = travel.yaw_rate.value_or(0);
  return SigmaOfIntegral(travel, travel.stands && rate == 0 ? 0 : wheels.yaw_rate_sigma,
                         kYawCreep * rate);
}

UncertainMotion DeadReckon(const WheelTravel& travel, const OtherTurn& other,
                           const WheelCalibration& wheels) {
  const Vector3 velocity(travel.speed, travel.sideways_speed.value_or(0), 0);
  const double speed = velocity.norm();
  const double root_s = std::sqrt(travel.seconds);
  Vector3 turn = other.turn;
  Vector6 sigmas;
  sigmas.head<3>().fill(kGyroscopeWalk * root_s);
  if (!other.is_measured || wheels.planar) {
    turn.head<2>().setZero();
    sigmas.head<2>().fill(
        std::hypot((wheels.planar ? kFloorTilt : kRoadTilt) * std::sqrt(speed), kLeastWalk) *
        root_s);
  }
  if (!other.is_measured) {
    if (travel.yaw_rate) turn.z() = *travel.yaw_rate * travel.seconds;
    sigmas[2] = travel.yaw_rate ? YawSigma(travel, wheels) : kFreeYaw * root_s;
  }
  const double noise = travel.stands ? 0 : 1;
  sigmas.tail<3>() << SigmaOfIntegral(travel, noise * wheels.speed_sigma, kCreep * speed),
      SigmaOfIntegral(travel, noise * wheels.sideways_speed_sigma,
                      (travel.sideways_speed ? kClimb : kSideSlip) * speed),
      SigmaOfIntegral(travel, 0, kClimb * speed);
  return {{ExpRotation(turn), RightJacobian(-turn) * velocity * travel.seconds},
          sigmas.cwiseAbs2().asDiagonal()};
}

}  // namespace reckon
