#include <gtest/gtest.h>

#include "reckon/tests/support/degrade.h"
#include "reckon/tests/support/drive.h"
#include "reckon/tests/support/geometry.h"
#include "reckon/tests/support/seeds.h"

namespace reckon {

// Names the tests.
static void PrintTo(PipelineKind kind, std::ostream* out) { *out << PipelineName(kind); }

}  // namespace reckon

namespace reckon::testing {
namespace {

// Each test runs on every pipeline, in a street.
class HardFootage : public ::testing::TestWithParam<PipelineKind> {
 protected:
  static SimulatedRig Street(const Route& route, Scene scene) {
    Rig rig = IdealStereoRig(SmallStreetCamera(), 0.54);
    if (GetParam() != PipelineKind::kStereo) rig.cameras.pop_back();
    if (GetParam() != PipelineKind::kMono) rig.camera_height_m = 1.65;
    return {rig, std::move(scene), route.path};
  }

  // `spoil` is given each image, with its frame's and its camera's number.
  void Run(const std::function<void(GrayImage&, int, int)>& spoil) {
    estimates_ = TrackRoute(GetParam(), simulated_, route_, [&](Frame& frame) {
      for (int camera = 0; camera < std::ssize(frame.images); ++camera)
        spoil(frame.images[camera], static_cast<int>(frame.timestamp_ns * 10 / kSecond), camera);
    });
  }

  void ExpectTracked(int unmeasured = 0) const {
    EXPECT_EQ(CountFalse(estimates_, simulated_), 0);
    EXPECT_GE(CountMeasured(estimates_), std::ssize(estimates_) - unmeasured);
    EXPECT_EQ(estimates_.back().epoch, 0);
    std::vector<Estimate> measured = estimates_;
    std::erase_if(measured, [](const Estimate& estimate) { return !IsMeasured(estimate.state); });
    EXPECT_LT(Score(measured, simulated_, GetParam() == PipelineKind::kMono)
                  .drift.value()
                  .translation_pct,
              GetParam() == PipelineKind::kStereo ? 1 : 3);
  }

  Route route_ = EvenRoute(TownDrive(6), 60, 10);
  const SimulatedRig simulated_ = Street(route_, MakeStreet(route_.path, route_.duration_s()));
  Random random_;
  std::vector<Estimate> estimates_;
};

TEST_P(HardFootage, InTheDark) {
  Run([this](GrayImage& image, int, int) { Darken(image, random_); });
  ExpectTracked();
  EXPECT_FALSE(HasWarning(estimates_, WarningCode::kStillRegion));
}

TEST_P(HardFootage, UnderBlurThatComesAndGoes) {
  Run([](GrayImage& image, int frame, int) { Streak(image, frame * 3 % 8, 0.7 * frame); });
  ExpectTracked();
}

TEST_P(HardFootage, OverAHoodAndUnderACaption) {
  Run([](GrayImage& image, int, int camera) {
    PasteSlab(image, -40 * camera, 170, 700, 30);
    PasteSlab(image, 20, 4, 500, 20);
  });
  ExpectTracked();
  EXPECT_TRUE(HasWarning({estimates_.back()}, WarningCode::kStillRegion));
}

TEST_P(HardFootage, WhileALorryCrosses) {
  Run([](GrayImage& image, int frame, int camera) {
    PasteSlab(image, 16 * (frame - 8) - 220 - 25 * camera, 10, 220, 150);
  });
  ExpectTracked();
}

TEST_P(HardFootage, AfterACoveredLens) {
  Run([this](GrayImage& image, int frame, int) {
    if (frame >= 30 && frame < 37) Cover(image, random_);
  });
  ExpectTracked(7);
  EXPECT_EQ(CountMeasured({estimates_.begin() + 30, estimates_.begin() + 37}), 0);
}

TEST_P(HardFootage, AfterABurstOfLostFrames) {
  route_.timestamps_ns.erase(route_.timestamps_ns.begin() + 30, route_.timestamps_ns.begin() + 37);
  Run([](GrayImage&, int, int) {});
  ExpectTracked();
}

TEST_P(HardFootage, StartsAnEpochWhereTheOldSceneIsGone) {
  Scene other = MakeStreet(route_.path, route_.duration_s(), {.seed = 7});
  other.texture = Texture(7);
  const SimulatedRig elsewhere = Street(route_, std::move(other));
  estimates_ = TrackRoute(GetParam(), simulated_, route_, [&](Frame& frame) {
    if (frame.timestamp_ns >= 3 * kSecond) frame.images = elsewhere.Images(frame.timestamp_ns);
  });
  EXPECT_FALSE(IsMeasured(estimates_[30].state));
  EXPECT_EQ(CountMeasured({estimates_.begin() + 35, estimates_.end()}), 25);
  EXPECT_EQ(estimates_.back().epoch, 1);
}

TEST_P(HardFootage, StandsStillWhileALorryCrosses) {
  const Route route = EvenRoute([](double) { return Rigid(); }, 60, 10);
  const SimulatedRig standing = Street(route, MakeStreet(route_.path, route_.duration_s()));
  estimates_ = TrackRoute(GetParam(), standing, route, [](Frame& frame) {
    const int left = static_cast<int>(frame.timestamp_ns * 200 / kSecond) - 500;
    for (int camera = 0; camera < std::ssize(frame.images); ++camera)
      PasteSlab(frame.images[camera], left - 25 * camera, 20, 380, 140);
  });
  EXPECT_EQ(CountMeasured(estimates_), 60);
  EXPECT_FALSE(HasWarning(estimates_, WarningCode::kStillRegion));
  for (const Estimate& estimate : estimates_) {
    ASSERT_LT(AngleDeg(estimate.world_from_camera.rotation, Matrix3::Identity()), 0.2);
    ASSERT_LT(estimate.world_from_camera.translation.norm(),
              GetParam() == PipelineKind::kMono ? 0.003 : 0.05);
  }
}

INSTANTIATE_TEST_SUITE_P(Pipelines, HardFootage,
                         ::testing::Values(PipelineKind::kStereo, PipelineKind::kMono,
                                           PipelineKind::kVehicle, PipelineKind::kFlow));

TEST_ON_SEEDS(HandHeldFootage, IsTrackedInLargeSteps) {
  const Route route = EvenRoute(HandHeldPath(0.8, 0.6), 40, 3);
  const SimulatedRig simulated({{IdealCamera(400, 300, 320)}},
                               MakeRoom(route.path, route.duration_s()), route.path);
  for (const PipelineKind kind : {PipelineKind::kMono, PipelineKind::kFlow}) {
    const std::vector<Estimate> estimates = TrackRoute(kind, simulated, route);
    EXPECT_EQ(CountMeasured(estimates), 40);
    EXPECT_EQ(CountFalse(estimates, simulated), 0);
    EXPECT_LT(Score(estimates, simulated, true).ate_m, 0.03);
  }
}

}  // namespace
}  // namespace reckon::testing
