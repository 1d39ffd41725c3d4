#pragma once

#include <numbers>

#include "reckon/core/base/random.h"
#include "reckon/tests/server/small_session.h"

// Sessions without an IMU that store what a SmallSession does not. Fixtures are their first
// kFixtureFrames frames, so they must not change.
namespace reckon::testing {

// Streams features.
class FeatureSession {
 public:
  static constexpr int kFixtureFrames = 12;

  explicit FeatureSession(v1::Pipeline pipeline) : small_(pipeline), open_(small_.open()) {
    open_.mutable_rig()->clear_imu();
  }

  const v1::OpenSession& open() const { return open_; }
  Rigid Pose(int frame) const { return small_.Pose(frame); }

  v1::TrackRequest Request(int frame) const {
    v1::TrackRequest request = small_.Requests(frame).back();
    request.mutable_frame()->clear_images();
    for (int camera = 0; camera < open_.rig().cameras_size(); ++camera)
      *request.mutable_frame()->add_features() = Project(frame, camera);
    return request;
  }

 private:
  v1::Features Project(int frame, int camera) const {
    const v1::Camera& lens = open_.rig().cameras(camera);
    const Vector3 shift = camera * ReadVector(open_.rig().cam2_from_cam1().translation());
    v1::Features features;
    Random random;
    for (int id = 0; id < 80; ++id) {
      const Vector3 point{random.Uniform(-2, 2), random.Uniform(-1, 1), random.Uniform(2, 5)};
      const Vector2 pixel = lens.fx() * (Pose(frame).Inverse() * point + shift).hnormalized() +
                            Vector2(lens.cx(), lens.cy());
      if (pixel.minCoeff() < 0 || pixel.x() > lens.width() - 1 || pixel.y() > lens.height() - 1)
        continue;
      features.add_ids(id);
      for (const double coordinate : pixel) features.add_pixels(static_cast<float>(coordinate));
    }
    return features;
  }

  SmallSession small_;
  v1::OpenSession open_;
};

// One camera that remembers places. It looks outward from a circle, and so returns to the first.
class CirclingSession {
 public:
  static constexpr int kFixtureFrames = 20;
  static constexpr int kLapFrames = 90;
  static constexpr int64_t kIntervalNs = 100'000'000;

  CirclingSession()
      : open_(SmallSession(v1::PIPELINE_MONO).open()),
        simulated_({.cameras = {IdealCamera(224, 128, 170)}}, MakeRoom(Circle, 9), Circle) {
    open_.mutable_rig()->clear_imu();
    open_.mutable_options()->mutable_mono()->set_target_tracks(100);
    open_.set_places(true);
  }

  const v1::OpenSession& open() const { return open_; }
  Rigid Pose(int frame) const { return simulated_.Pose(frame * kIntervalNs); }

  v1::TrackRequest Request(int frame) const {
    v1::TrackRequest request;
    request.mutable_frame()->set_timestamp_ns(frame * kIntervalNs);
    const GrayImage image = simulated_.Images(frame * kIntervalNs)[0];
    v1::RawImage& raw = *request.mutable_frame()->add_images()->mutable_raw();
    raw.set_width(image.width());
    raw.set_height(image.height());
    raw.set_format(v1::PIXEL_FORMAT_GRAY8);
    raw.set_data(image.row(0), image.size());
    return request;
  }

 private:
  static Rigid Circle(double seconds) {
    const double angle = 2 * std::numbers::pi * seconds / 9;
    return {ExpRotation({0, angle, 0}), 1.5 * Vector3(std::sin(angle), 0, std::cos(angle) - 1)};
  }

  v1::OpenSession open_;
  SimulatedRig simulated_;
};

}  // namespace reckon::testing
