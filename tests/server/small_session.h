#pragma once

#include <string>

#include "reckon/core/simulation/simulated_rig.h"
#include "reckon/proto/geometry_conversion.h"
#include "reckon/v1/odometry.pb.h"

namespace reckon::testing {

// The requests of a session with very small images. The stored fixtures are its first
// kFixtureFrames frames, so it must not change.
class SmallSession {
 public:
  static constexpr int kFixtureFrames = 12;

  explicit SmallSession(v1::Pipeline pipeline)
      : indoors_(pipeline != v1::PIPELINE_VEHICLE && pipeline != v1::PIPELINE_FLOW &&
                 pipeline != v1::PIPELINE_MULTICAM),
        simulated_(Simulate(pipeline)) {
    open_.set_pipeline(pipeline);
    open_.mutable_options()->mutable_stereo()->set_target_tracks(100);
    open_.mutable_options()->mutable_stereo()->set_min_tracks(20);
    open_.mutable_options()->mutable_stereo()->set_window_keyframes(2);
    open_.mutable_options()->mutable_mono()->set_target_tracks(60);
    open_.mutable_options()->mutable_vehicle()->set_target_tracks(100);
    open_.mutable_options()->mutable_flow()->set_working_pixels(2000);
    open_.mutable_options()->mutable_rgbd()->set_target_tracks(60);
    v1::Rig& rig = *open_.mutable_rig();
    for (const Camera& camera : simulated_.rig().cameras) {
      v1::Camera& message = *rig.add_cameras();
      message.set_width(camera.width());
      message.set_height(camera.height());
      message.set_fx(camera.focal_length());
      message.set_fy(camera.focal_length());
      message.set_cx(camera.intrinsics().cx);
      message.set_cy(camera.intrinsics().cy);
    }
    Write(simulated_.rig().cam2_from_cam1, *rig.mutable_cam2_from_cam1());
    indoors_ ? void(rig.mutable_imu()->mutable_camera_from_imu()) : rig.set_camera_height_m(1.65);
    if (!simulated_.rig().wheels) return;
    open_.mutable_options()->mutable_multicam()->set_target_tracks(150);
    Write(simulated_.rig().CameraFromFirst(2), *rig.add_extra_from_cam1());
    Write(simulated_.rig().base_from_camera.value(), *rig.mutable_base_from_camera());
    rig.mutable_wheels();
  }

  const v1::OpenSession& open() const { return open_; }
  // As `open` has it.
  Rig rig() const {
    Rig rig = simulated_.rig();
    if (indoors_) return rig;
    rig.imu.reset();
    rig.camera_height_m = 1.65;
    return rig;
  }
  Rigid Pose(int frame) const { return simulated_.Pose(frame * kIntervalNs); }
  GrayImage FirstImage(int frame) const { return simulated_.Images(frame * kIntervalNs)[0]; }

  // The batch that leads up to a frame, if there are an IMU or wheels, and then the frame.
  std::vector<v1::TrackRequest> Requests(int frame) const {
    std::vector<v1::TrackRequest> requests(indoors_ || open_.rig().has_wheels() ? 2 : 1);
    if (open_.rig().has_wheels()) *requests[0].mutable_wheels() = WheelsUpTo(frame);
    for (const ImuSample& sample :
         indoors_ ? simulated_.Imu((frame - 1) * kIntervalNs, frame * kIntervalNs)
                  : std::vector<ImuSample>()) {
      v1::ImuSample& message = *requests[0].mutable_imu()->add_samples();
      message.set_timestamp_ns(sample.timestamp_ns);
      Write(sample.angular_velocity, *message.mutable_angular_velocity());
      Write(sample.acceleration, *message.mutable_acceleration());
    }
    requests.back().mutable_frame()->set_timestamp_ns(frame * kIntervalNs);
    for (const GrayImage& image : simulated_.Images(frame * kIntervalNs)) {
      v1::RawImage& raw = *requests.back().mutable_frame()->add_images()->mutable_raw();
      raw.set_width(image.width());
      raw.set_height(image.height());
      raw.set_format(v1::PIXEL_FORMAT_GRAY8);
      raw.set_data(image.row(0), image.size());
    }
    if (open_.pipeline() == v1::PIPELINE_RGBD) {
      const Image<float> metres = simulated_.Depth(frame * kIntervalNs);
      v1::DepthImage& depth = *requests.back().mutable_frame()->mutable_depth();
      depth.set_width(metres.width());
      depth.set_height(metres.height());
      depth.set_encoding(v1::DEPTH_ENCODING_FLOAT32);
      depth.set_data(metres.row(0), metres.pixels().size_bytes());
    }
    return requests;
  }

 private:
  static constexpr int64_t kIntervalNs = 100'000'000;

  v1::WheelBatch WheelsUpTo(int frame) const {
    v1::WheelBatch batch;
    for (const WheelSample& sample :
         simulated_.Wheels((frame - 1) * kIntervalNs, frame * kIntervalNs)) {
      v1::WheelSample& message = *batch.add_samples();
      message.set_timestamp_ns(sample.timestamp_ns);
      message.set_speed(sample.speed);
      message.set_yaw_rate(sample.yaw_rate.value());
    }
    return batch;
  }

  SimulatedRig Simulate(v1::Pipeline pipeline) const {
    Rig rig = IdealStereoRig(IdealCamera(224, 128, 170), 0.2);
    if (pipeline != v1::PIPELINE_STEREO) rig.cameras.pop_back();
    if (pipeline == v1::PIPELINE_MULTICAM) {
      rig = IdealRingRig(rig.cameras[0], 3, 0.5);
      rig.base_from_camera = LevelMount({0, 0, 1.65});
      rig.wheels.emplace();
    }
    rig.imu.emplace();
    // Brisk enough to be metric by the time that it is stored.
    const double pace = pipeline == v1::PIPELINE_MONO_INERTIAL ? 2 : 1;
    const Path waving = [pace, path = HandHeldPath(0.4, 0.2)](double time) {
      return path(pace * time);
    };
    const Path path = indoors_ ? waving
                               : DrivePath(
                                     3, [](double) { return 5; }, [](double) { return 0; });
    return {rig, indoors_ ? MakeRoom(path, 3) : MakeStreet(path, 3), path};
  }

  bool indoors_;
  SimulatedRig simulated_;
  v1::OpenSession open_;
};

}  // namespace reckon::testing
