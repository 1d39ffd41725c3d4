#pragma once

#include <functional>
#include <vector>

#include "reckon/core/geometry/rig.h"

namespace reckon {

// world_from_body at a time in seconds.
using Path = std::function<Rigid(double)>;

// A smooth path through poses at increasing times. It stands still before the first and after the
// last.
Path PathThrough(const std::vector<StampedPose>& stamped);

// A vehicle on level ground (y is down) with the given speed in m/s and rate of turn in rad/s to
// the right, each a function of time. Its body rocks a little while it moves.
Path DrivePath(double duration_s, const std::function<double(double)>& speed,
               const std::function<double(double)>& turn_rate);

// A drive through town at about 10 m/s, with turns both ways.
Path TownDrive(double duration_s);

// A camera waved around the origin by up to about `reach` metres and `swing` radians.
Path HandHeldPath(double reach, double swing);

// What an ideal IMU on `world_from_imu` reads. `gravity` is in the world.
ImuSample ExactImu(const Path& world_from_imu, const Vector3& gravity, int64_t timestamp_ns);

}  // namespace reckon
