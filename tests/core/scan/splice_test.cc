#include "reckon/core/scan/splice.h"

#include <gtest/gtest.h>

#include "reckon/core/base/random.h"
#include "reckon/core/scan/seeding.h"

namespace reckon::scan {
namespace {

constexpr int kFrames = 60;
constexpr double kStep = 0.1;
constexpr double kInverseDistance = 0.25;

// A walk sideways along things that are 2 to 6 away.
Footage Walk() {
  Footage footage{*Camera::Create({640, 480, 400, 400, 319.5, 239.5})};
  Random random;
  std::vector<Vector3> points(600);
  for (Vector3& point : points)
    point = {random.Uniform(-4, 10), random.Uniform(-1, 1), random.Uniform(2, 6)};
  for (int i = 0; i < kFrames; ++i) {
    OdometryFrame& frame = footage.frames.emplace_back(i, true);
    frame.world_from_camera.translation.x() = kStep * i;
    frame.inverse_distance = kInverseDistance;
    for (size_t id = 0; id < points.size(); ++id) {
      const Vector2 pixel = *footage.camera.Project(frame.world_from_camera.Inverse() * points[id]);
      if (footage.camera.Contains(pixel)) frame.tracks.push_back({id, pixel.cast<float>()});
    }
  }
  return footage;
}

// Between two frames it takes the steps for turns, and it has a unit and a world of its own.
std::vector<OdometryFrame> Misjudged(std::vector<OdometryFrame> frames, int first, int last,
                                     double unit) {
  Rigid pose{ExpRotation({0.1, 0.2, 0.3}), {1, 2, 3}};
  for (int i = 0; i < kFrames; ++i) {
    const bool is_wrong = i > first && i <= last;
    pose = pose * (is_wrong ? Rigid{ExpRotation({0, kStep * kInverseDistance, 0})}
                            : Rigid{Matrix3::Identity(), {kStep / unit, 0, 0}});
    frames[i].world_from_camera = pose;
    frames[i].inverse_distance *= unit;
  }
  return frames;
}

TEST(Splice, TakesEachStretchFromTheRunThatHasItRight) {
  Footage footage = Walk();
  const std::vector<OdometryFrame> backward = Misjudged(footage.frames, 44, 50, 3);
  footage.frames = Misjudged(footage.frames, 14, 20, 1);
  const std::vector<OdometryFrame> frames = Splice(footage, backward);
  const Rigid whole = frames.front().world_from_camera.Inverse() * frames.back().world_from_camera;
  EXPECT_LT(LogRotation(whole.rotation).norm(), 1e-6);
  EXPECT_NEAR(whole.translation.x(), kStep * (kFrames - 1), 0.05);
  EXPECT_NEAR(frames[17].inverse_distance, kInverseDistance, 0.01);
}

TEST(Splice, KeepsTheStepsWhereTheBackwardRunIsLost) {
  Footage footage = Walk();
  footage.frames = Misjudged(footage.frames, 14, 20, 1);
  const std::vector<OdometryFrame> frames = Splice(footage, std::vector<OdometryFrame>(kFrames));
  EXPECT_LT(frames.back().world_from_camera.Minus(footage.frames.back().world_from_camera).norm(),
            1e-9);
}

TEST(ScaleSigmas, ShowWhereNoTrackGoesThrough) {
  Footage footage = Walk();
  const int cut = ChooseKeyframes(footage.frames)[5];
  for (int i = cut; i < kFrames; ++i) {
    std::vector<OdometryFrame::Track>& tracks = footage.frames[i].tracks;
    const std::vector<OdometryFrame::Track> old = tracks;
    if (i > cut) tracks.clear();
    for (const OdometryFrame::Track& track : old) tracks.push_back({track.id + 1000, track.pixel});
  }
  const Model model = SeedModel(footage, footage.camera);
  const std::vector<double> sigmas = model.ScaleSigmas();
  for (size_t i = 1; i + 1 < sigmas.size(); ++i)
    EXPECT_EQ(sigmas[i] > 0.03, model.keyframes[i].frame == cut) << i;
}

}  // namespace
}  // namespace reckon::scan
