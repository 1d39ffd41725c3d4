#include <gtest/gtest.h>

#include "reckon/tests/support/drive.h"
#include "reckon/tests/support/geometry.h"
#include "reckon/tests/support/instruction_sets.h"

namespace reckon::testing {
namespace {

TEST(Renderer, RoadLiesAtTheCameraHeight) {
  const Path still = [](double) { return Rigid(); };
  const Scene scene = MakeStreet(still, 0, {.camera_height = 1.4});
  const Image<float> depth = Renderer(scene, SmallStreetCamera(), still).Depth(0);
  EXPECT_NEAR(depth.at(310, 180), 360 * 1.4 / (180 - 99.5), 1e-3);
  EXPECT_EQ(depth.at(310, 0), 0);
}

TEST(Renderer, FlowCarriesOneImageOntoTheNextThroughEveryCameraModel) {
  const Path path = HandHeldPath(0.5, 0.4);
  Scene scene = MakeRoom(path, 2);
  scene.AddMovingBox(
      [](double time) {
        return Rigid{ExpRotation({0, time, 0}), {time, 0, 1.8}};
      },
      {0.6, 0.6, 0.6});
  for (const Camera& camera : CameraOfEachModel()) {
    const Renderer renderer(scene, camera, path);
    Random random;
    const GrayImage before = renderer.Render(0.1, {0, 0}, random);
    const GrayImage after = renderer.Render(0.2, {0, 0}, random);
    const FlowField flow = renderer.Flow(0.1, 0.2);
    const GrayImage moving = renderer.MovingPixels(0.1);
    std::array<std::vector<double>, 2> errors;
    for (int y = 60; y < 420; y += 3) {
      for (int x = 90; x < 660; x += 3) {
        const float seen = SampleBilinear(after, static_cast<float>(x) + flow.u.at(x, y),
                                          static_cast<float>(y) + flow.v.at(x, y));
        errors[moving.at(x, y) / 255].push_back(
            std::abs(seen - static_cast<float>(before.at(x, y))));
      }
    }
    EXPECT_LT(Median(errors[0]), 2);
    EXPECT_LT(Median(errors[1]), 2);
  }
}

// The widths of the vectors decide which neighbours share a number of texture samples, so pixels
// agree closely and not exactly.
TEST(Renderer, VectorKernelsMatchTheScalarBuild) {
  const Path path = TownDrive(1);
  const Scene scene = MakeStreet(path, 1);
  const Renderer renderer(scene, IdealCamera(301, 97, 180), path);
  std::vector<GrayImage> images;
  std::vector<Image<float>> depths;
  ForEachInstructionSet([&] {
    Random random;
    images.push_back(renderer.Render(0.5, {0, 0}, random));
    depths.push_back(renderer.Depth(0.5));
  });
  const size_t pixels = images[0].size();
  for (size_t set = 0; set + 1 < images.size(); ++set) {
    double difference = 0;
    size_t other_surfaces = 0;
    for (size_t i = 0; i < pixels; ++i) {
      difference += std::abs(images[set].pixels()[i] - images.back().pixels()[i]);
      const float depth = depths.back().pixels()[i];
      other_surfaces += std::abs(depths[set].pixels()[i] - depth) > 1e-3 * depth ? 1 : 0;
    }
    EXPECT_LT(difference / static_cast<double>(pixels), 0.5);
    EXPECT_LT(other_surfaces, pixels / 2000);
  }
}

TEST(ExactImu, FeelsGravityAndTheTurnOfACircle) {
  const Path circle = [](double time) {
    return Rigid{ExpRotation({0, 0.5 * time, 0})} * Rigid{Matrix3::Identity(), {-4, 0, 0}};
  };
  const ImuSample sample = ExactImu(circle, {0, 9.81, 0}, kSecond);
  EXPECT_TRUE(sample.angular_velocity.isApprox(Vector3(0, 0.5, 0), 1e-6));
  EXPECT_TRUE(sample.acceleration.isApprox(Vector3(1, -9.81, 0), 1e-6));
}

}  // namespace
}  // namespace reckon::testing
