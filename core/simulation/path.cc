#include "reckon/core/simulation/path.h"

#include <algorithm>
#include <cmath>

namespace reckon {

Path PathThrough(const std::vector<StampedPose>& stamped) {
  std::vector<double> times;
  std::vector<Rigid> poses;
  for (const auto& [timestamp_ns, pose] : stamped) {
    times.push_back(static_cast<double>(timestamp_ns) * 1e-9);
    poses.push_back(pose);
  }
  return [times = std::move(times), poses = std::move(poses)](double time) {
    if (time <= times.front()) return poses.front();
    if (time >= times.back()) return poses.back();
    const size_t next = std::ranges::upper_bound(times, time) - times.begin();
    const size_t last = next - 1;
    // A cubic Hermite spline in the steps from the last pose.
    const auto step_to = [&](size_t i) { return poses[i].Minus(poses[last]); };
    const auto rate_at = [&](size_t i) -> Vector6 {
      const size_t before = i > 0 ? i - 1 : i;
      const size_t after = std::min(i + 1, times.size() - 1);
      return (step_to(after) - step_to(before)) / (times[after] - times[before]);
    };
    const double span = times[next] - times[last];
    const double s = (time - times[last]) / span;
    return poses[last].Plus(s * s * (3 - 2 * s) * step_to(next) +
                            span * s * (1 - s) * ((1 - s) * rate_at(last) - s * rate_at(next)));
  };
}

Path DrivePath(double duration_s, const std::function<double(double)>& speed,
               const std::function<double(double)>& turn_rate) {
  constexpr double kStep = 0.02;
  std::vector<StampedPose> poses;
  Vector3 position = Vector3::Zero();
  double heading = 0;
  double travelled = 0;
  for (int i = 0; i * kStep <= duration_s + kStep; ++i) {
    const double time = i * kStep;
    const Matrix3 level = ExpRotation({0, heading, 0});
    const Vector3 rocking(0.004 * std::sin(0.7 * travelled), 0, 0.003 * std::sin(0.45 * travelled));
    poses.push_back({std::llround(time * 1e9), {level * ExpRotation(rocking), position}});
    position += level.col(2) * speed(time) * kStep;
    travelled += speed(time) * kStep;
    heading += turn_rate(time) * kStep;
  }
  return PathThrough(poses);
}

Path TownDrive(double duration_s) {
  const auto turn_rate = [](double time) { return 0.35 * std::pow(std::sin(0.33 * time), 5); };
  return DrivePath(
      duration_s, [=](double time) { return 11 - 14 * std::abs(turn_rate(time)); }, turn_rate);
}

Path HandHeldPath(double reach, double swing) {
  return [=](double time) {
    const auto wave = [time](double slow, double fast) {
      return 0.85 * std::sin(slow * time) + 0.15 * std::sin(fast * time);
    };
    return Rigid{
        ExpRotation(swing * Vector3(0.5 * wave(0.9, 3.1), wave(0.7, 2.3), 0.3 * wave(1.1, 3.7))),
        reach * Vector3(wave(0.8, 2.9), 0.4 * wave(1.3, 3.3), 0.7 * wave(0.5, 1.9))};
  };
}

ImuSample ExactImu(const Path& world_from_imu, const Vector3& gravity, int64_t timestamp_ns) {
  constexpr double kStep = 1e-3;
  const double time = static_cast<double>(timestamp_ns) * 1e-9;
  const Rigid now = world_from_imu(time);
  const Vector6 ahead = world_from_imu(time + kStep).Minus(now);
  const Vector6 behind = world_from_imu(time - kStep).Minus(now);
  return {timestamp_ns, (ahead - behind).head<3>() / (2 * kStep),
          (ahead + behind).tail<3>() / (kStep * kStep) - now.rotation.transpose() * gravity};
}

}  // namespace reckon
