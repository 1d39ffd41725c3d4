#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "reckon/core/base/field_error.h"
#include "reckon/core/checks/intrinsics_check.h"
#include "reckon/tests/support/drive.h"
#include "reckon/tests/support/seeds.h"

namespace reckon::testing {
namespace {

std::string FaultOf(const Intrinsics& intrinsics) {
  return ReviewIntrinsics(intrinsics).value_or(Warning()).message;
}

TEST(IntrinsicsCheck, NamesValuesThatCannotBelongToTheImage) {
  using ::testing::HasSubstr;
  EXPECT_THAT(FaultOf({640, 480, 1400, 1400, 960, 540}), HasSubstr("1920x1080"));
  EXPECT_THAT(FaultOf({640, 480, 307, 307, 160, 120}), HasSubstr("320x240"));
  EXPECT_THAT(FaultOf({1280, 720, 525, 525, 320, 240}), HasSubstr("640x480"));
  EXPECT_THAT(FaultOf({960, 540, 900, 900, 640, 360}), HasSubstr("1280x720"));
  EXPECT_THAT(FaultOf({640, 480, 615, 320, 615, 240}), HasSubstr("615.0, 615.0, 320.0, 240.0"));
  EXPECT_THAT(FaultOf({640, 480, 320, 240, 615, 615}), HasSubstr("wrong order"));
  EXPECT_THAT(FaultOf({480, 640, 615, 615, 320, 240}), HasSubstr("turned"));
  EXPECT_THAT(FaultOf({640, 480, 615, 615, 0, 0}), HasSubstr("transposed"));
  EXPECT_THAT(FaultOf({640, 480, 615, 61.5, 320, 240}), HasSubstr("square"));
}

TEST(IntrinsicsCheck, PassesCropsAndSqueezedPixels) {
  EXPECT_EQ(FaultOf({1242, 375, 721.5, 721.5, 609.6, 172.9}), "");
  EXPECT_EQ(FaultOf({828, 250, 721.5, 721.5, 309.6, 72.9}), "");
  EXPECT_EQ(FaultOf({640, 200, 500, 500, 320, 20}), "");
  EXPECT_EQ(FaultOf({640, 240, 615, 307.5, 320, 120}), "");
  EXPECT_EQ(FaultOf({640, 480, 320, 640, 320, 240}), "");
}

Camera RoomLens(double focal_length, double k1) {
  return Camera::Create({400,
                         300,
                         focal_length,
                         focal_length,
                         199.5,
                         149.5,
                         DistortionModel::kRadialTangential,
                         {k1, k1 < 0 ? k1 * k1 : 0, 0, 0}})
      .value();
}

SimulatedRig InRoom(const Route& route, const Camera& camera) {
  return {Rig{{camera}}, MakeRoom(route.path, route.duration_s()), route.path};
}

// The number after `words` in a warning of the last estimate.
double ValueNamed(const std::vector<Estimate>& estimates, const std::string& words) {
  for (const Warning& warning : estimates.back().warnings) {
    if (const size_t at = warning.message.find(words); at != std::string::npos)
      return std::stod(warning.message.substr(at + words.size()));
  }
  return NAN;
}

TEST_ON_SEEDS(LensCheck, NamesTheValueThatFitsAndLeavesASoundCalibrationAlone) {
  const Route route = EvenRoute(HandHeldPath(0.6, 0.5), 80, 15);
  const SimulatedRig simulated = InRoom(route, RoomLens(320, -0.2));
  const auto track_with = [&](const Camera& camera) {
    std::vector<Estimate> estimates =
        TrackAll(*MakePipeline(PipelineKind::kMono, Rig{{camera}}), simulated, route.timestamps_ns);
    // From where the fault can be known.
    estimates[50].motion.reset();
    EXPECT_EQ(CountFalse({estimates.begin() + 50, estimates.end()}, simulated), 0);
    return estimates;
  };
  EXPECT_NEAR(ValueNamed(track_with(RoomLens(400, -0.31)), "focal length of "), 320, 10);
  EXPECT_NEAR(ValueNamed(track_with(RoomLens(320, 0)), "k1 = "), -0.2, 0.03);
  for (const Estimate& estimate : track_with(RoomLens(320, -0.2)))
    EXPECT_TRUE(estimate.warnings.empty() && !estimate.lens);
}

TEST(LensCheck, RefinesAGuessWithinOneEpochAndAcrossRestores) {
  const Route route = EvenRoute(HandHeldPath(0.6, 0.5), 110, 15);
  const SimulatedRig simulated = InRoom(route, RoomLens(280, -0.15));
  const Rig guess{.cameras = {RoomLens(360, 0)}, .camera_is_guess = true};
  const auto steady = MakePipeline(PipelineKind::kMono, guess);
  std::unique_ptr<Pipeline> moved = MakePipeline(PipelineKind::kMono, guess);
  const std::vector<Estimate> estimates =
      TrackAll(*steady, simulated, route.timestamps_ns, [&](const Frame& frame) {
        moved->Track(frame).value();
        const std::string state = moved->Save();
        moved = MakePipeline(PipelineKind::kMono, guess);
        ASSERT_EQ(moved->Restore(state), absl::OkStatus());
      });
  EXPECT_TRUE(moved->Save() == steady->Save());

  EXPECT_FALSE(estimates[0].lens.value().settled);
  EXPECT_TRUE(HasWarning({estimates[0]}, WarningCode::kLensUnknown));
  const LensEstimate lens = estimates.back().lens.value();
  EXPECT_TRUE(lens.settled && estimates.back().warnings.empty());
  EXPECT_EQ(CountMeasured(estimates), 110);
  EXPECT_EQ(estimates.back().epoch, 0);
}

TEST_ON_SEEDS(LensCheck, RefinesAGuessToTheTrueLens) {
  const Route route = EvenRoute(HandHeldPath(0.6, 0.5), 110, 15);
  const SimulatedRig simulated = InRoom(route, RoomLens(280, -0.15));
  const Rig guess{.cameras = {RoomLens(360, 0)}, .camera_is_guess = true};
  const std::vector<Estimate> estimates =
      TrackAll(*MakePipeline(PipelineKind::kMono, guess), simulated, route.timestamps_ns);
  const LensEstimate lens = estimates.back().lens.value();
  EXPECT_NEAR(lens.intrinsics.fx, 280, 5);
  EXPECT_NEAR(lens.intrinsics.distortion.at(0), -0.15, 0.02);
  EXPECT_EQ(CountFalse(estimates, simulated), 0);
  EXPECT_LT(Score({estimates.begin() + 60, estimates.end()}, simulated, true).ate_m, 0.015);
}

TEST(LensCheck, SettlesNoGuessWhileTheCameraNeverTurns) {
  const Route route = EvenRoute(HandHeldPath(0.8, 0), 100, 10);
  const SimulatedRig simulated = InRoom(route, RoomLens(280, 0));
  const Rig guess{.cameras = {RoomLens(360, 0)}, .camera_is_guess = true};
  const LensEstimate lens =
      TrackAll(*MakePipeline(PipelineKind::kMono, guess), simulated, route.timestamps_ns)
          .back()
          .lens.value();
  EXPECT_FALSE(lens.settled);
  EXPECT_NEAR(lens.intrinsics.fx, 280, 3 * lens.focal_sigma);
}

TEST(LensCheck, RefusesAGuessThatThePipelineCannotRefine) {
  Rig rig = IdealStereoRig(RoomLens(320, 0), 0.1);
  rig.camera_is_guess = true;
  EXPECT_EQ(FieldOf(CreatePipeline({PipelineKind::kStereo, rig}).status()), "rig.camera_is_guess");
}

}  // namespace
}  // namespace reckon::testing
