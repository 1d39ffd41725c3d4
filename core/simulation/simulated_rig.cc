#include "reckon/core/simulation/simulated_rig.h"

#include <cmath>

#include "reckon/core/vision/depth_map.h"

namespace reckon {
namespace {

Path Carried(const Path& path, const Rigid& body_from_sensor) {
  return [=](double time) { return path(time) * body_from_sensor; };
}

Random RandomAt(int64_t timestamp_ns) {
  return {Random{static_cast<uint64_t>(timestamp_ns)}.Next()};
}

}  // namespace

Camera IdealCamera(int width, int height, double focal_length) {
  return Camera::Create(
             {width, height, focal_length, focal_length, (width - 1) / 2.0, (height - 1) / 2.0})
      .value();
}

Rig IdealStereoRig(const Camera& camera, double baseline) {
  return {{camera, camera}, {Matrix3::Identity(), {-baseline, 0, 0}}};
}

Rig IdealRingRig(const Camera& camera, int count, double radius) {
  Rig rig{std::vector(count, camera)};
  for (int i = 1; i < count; ++i) {
    const Matrix3 turn = ExpRotation({0, 2 * std::numbers::pi * i / count, 0});
    const Rigid first_from_camera{turn, radius * (turn.col(2) - Vector3::UnitZ())};
    (i == 1 ? rig.cam2_from_cam1 : rig.extra_from_cam1.emplace_back()) =
        first_from_camera.Inverse();
  }
  return rig;
}

Rigid LevelMount(const Vector3& place) {
  Rigid mount{Matrix3::Zero(), place};
  mount.rotation << 0, 0, 1, -1, 0, 0, 0, -1, 0;
  return mount;
}

SimulatedRig::SimulatedRig(Rig rig, Scene scene, Path path, const Imaging& imaging)
    : rig_(std::move(rig)),
      scene_(std::make_unique<Scene>(std::move(scene))),
      path_(std::move(path)),
      imaging_(imaging) {
  renderers_.emplace_back(*scene_, rig_.cameras[0], path_);
  for (size_t i = 1; i < rig_.cameras.size(); ++i)
    renderers_.emplace_back(*scene_, rig_.cameras[i],
                            Carried(path_, rig_.CameraFromFirst(i).Inverse()));
}

std::vector<GrayImage> SimulatedRig::Images(int64_t timestamp_ns) const {
  Random random = RandomAt(timestamp_ns);
  std::vector<GrayImage> images;
  images.reserve(renderers_.size());
  for (const Renderer& renderer : renderers_) {
    images.push_back(renderer.Render(static_cast<double>(timestamp_ns) * 1e-9, imaging_, random));
  }
  return images;
}

Image<float> SimulatedRig::Depth(int64_t timestamp_ns) const {
  Image<float> depth = renderer().Depth(static_cast<double>(timestamp_ns) * 1e-9);
  Random random{static_cast<uint64_t>(timestamp_ns)};
  for (float& metres : depth.pixels())
    metres += DepthSigma(metres) * static_cast<float>(random.Uniform(-1.7, 1.7));
  return depth;
}

std::vector<ImuSample> SimulatedRig::Imu(int64_t from_ns, int64_t to_ns) const {
  constexpr int64_t kIntervalNs = 5'000'000;
  const ImuCalibration& imu = rig_.imu.value();
  const Path world_from_imu = Carried(path_, imu.camera_from_imu);
  const double root_rate = std::sqrt(1e9 / kIntervalNs);
  std::vector<ImuSample> samples;
  for (int64_t at = from_ns / kIntervalNs * kIntervalNs; at <= to_ns; at += kIntervalNs) {
    if (at <= from_ns) continue;
    ImuSample sample = ExactImu(world_from_imu, {0, kGravity, 0}, at);
    Random random = RandomAt(at);
    for (int axis = 0; axis < 3; ++axis) {
      sample.angular_velocity[axis] += random.Gaussian(imu.gyroscope_noise_density * root_rate);
      sample.acceleration[axis] += random.Gaussian(imu.accelerometer_noise_density * root_rate);
    }
    sample.timestamp_ns += imu.time_offset_ns;
    samples.push_back(sample);
  }
  return samples;
}

std::vector<WheelSample> SimulatedRig::Wheels(int64_t from_ns, int64_t to_ns) const {
  constexpr int64_t kIntervalNs = 20'000'000;
  constexpr double kStepS = 1e-3;
  const WheelCalibration& wheels = rig_.wheels.value();
  const Path world_from_base = Carried(path_, rig_.base_from_camera.value().Inverse());
  std::vector<WheelSample> samples;
  for (int64_t at = from_ns / kIntervalNs * kIntervalNs; at <= to_ns; at += kIntervalNs) {
    if (at <= from_ns) continue;
    const double time = static_cast<double>(at) * 1e-9;
    const Vector6 twist = world_from_base(time + kStepS).Minus(world_from_base(time)) / kStepS;
    Random random = RandomAt(at);
    // Encoders at rest read nothing.
    WheelSample& sample = samples.emplace_back(WheelSample{at, 0, 0, 0});
    if (twist.norm() < 1e-6) continue;
    sample.speed = twist[3] + random.Gaussian(wheels.speed_sigma);
    sample.sideways_speed = twist[4] + random.Gaussian(wheels.sideways_speed_sigma);
    sample.yaw_rate = twist[2] + random.Gaussian(wheels.yaw_rate_sigma);
  }
  return samples;
}

}  // namespace reckon
