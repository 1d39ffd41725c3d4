#pragma once

#include <memory>
#include <vector>

#include "reckon/core/simulation/renderer.h"

namespace reckon {

// A pinhole camera with the principal point in the middle.
Camera IdealCamera(int width, int height, double focal_length);

// Two such cameras side by side.
Rig IdealStereoRig(const Camera& camera, double baseline);

// Such cameras evenly spaced on a level circle, each looking outwards, clockwise from above.
Rig IdealRingRig(const Camera& camera, int count, double radius);

// The base_from_camera of a camera at that place on the base, which looks straight ahead.
Rigid LevelMount(const Vector3& place);

// A rig carried through a scene. What it senses depends on the time alone, not on earlier calls.
// Immutable.
class SimulatedRig {
 public:
  static constexpr double kGravity = 9.81;

  // `path` is the first camera's.
  SimulatedRig(Rig rig, Scene scene, Path path, const Imaging& imaging = {});

  const Rig& rig() const { return rig_; }
  const Renderer& renderer() const { return renderers_[0]; }
  Rigid Pose(int64_t timestamp_ns) const { return path_(static_cast<double>(timestamp_ns) * 1e-9); }

  // One for each camera.
  std::vector<GrayImage> Images(int64_t timestamp_ns) const;

  // The first camera's, in metres, with the noise of a depth camera.
  Image<float> Depth(int64_t timestamp_ns) const;

  // Samples at 200 Hz after `from_ns` and up to `to_ns`, with the rig's white noise and no bias.
  // The rig must have an IMU.
  std::vector<ImuSample> Imu(int64_t from_ns, int64_t to_ns) const;

  // The same of its wheels, at 50 Hz. The rig must have them.
  std::vector<WheelSample> Wheels(int64_t from_ns, int64_t to_ns) const;

 private:
  Rig rig_;
  // The renderers refer to it, so it must not move.
  std::unique_ptr<const Scene> scene_;
  Path path_;
  Imaging imaging_;
  std::vector<Renderer> renderers_;
};

}  // namespace reckon
