#include <gtest/gtest.h>

#include <algorithm>
#include <regex>

#include "reckon/core/mapping/rig_turn.h"
#include "reckon/tests/support/degrade.h"
#include "reckon/tests/support/drive.h"
#include "reckon/tests/support/geometry.h"

namespace reckon::testing {
namespace {

// A short drive, as images or as features. Faults last from frame kOnset until kEnd.
class RigFaults : public ::testing::TestWithParam<bool> {
 protected:
  static constexpr int kFrames = 45;
  static constexpr int kOnset = 10;
  static constexpr int kEnd = 22;
  static constexpr double kPixel = 1.0 / 360;

  static Rig TurnedRig(const Vector3& turn_px) {
    Rig rig = IdealStereoRig(SmallStreetCamera(), 0.54);
    rig.cam2_from_cam1 = WithSecondTurned(rig.cam2_from_cam1, turn_px * kPixel);
    return rig;
  }

  RigFaults() {
    const auto to_features = ReplaceWithFeatures(simulated_);
    for (const int64_t timestamp_ns : route_.timestamps_ns) {
      frames_.push_back({timestamp_ns});
      if (GetParam()) {
        to_features(frames_.back());
      } else {
        frames_.back().images = simulated_.Images(timestamp_ns);
      }
    }
  }

  // Gives a camera, in frames `from` until `to`, what `source_camera` saw in frame `source(i)`.
  void Replace(int camera, int from, int to, int source_camera,
               const std::function<int(int)>& source) {
    const std::vector<Frame> before = frames_;
    for (int i = from; i < to; ++i) {
      if (GetParam()) {
        frames_[i].features[camera] = before[source(i)].features[source_camera];
      } else {
        frames_[i].images[camera] = before[source(i)].images[source_camera];
      }
    }
  }

  // Moves all that the second camera sees down by `rows`, from kOnset on.
  void Knock(int rows) {
    for (Frame& frame : std::span(frames_).subspan(kOnset)) {
      if (GetParam()) {
        for (Feature& feature : frame.features[1]) feature.pixel.y() += rows;
      } else {
        GrayImage& image = frame.images[1];
        std::ranges::rotate(image.pixels(), image.pixels().end() - rows * image.width());
      }
    }
  }

  // A second pipeline, which is saved and restored now and then, must come to the same state.
  void Run(const Vector3& calibration_error_px = Vector3::Zero()) {
    const Rig rig = TurnedRig(calibration_error_px);
    const auto steady = MakePipeline(PipelineKind::kStereo, rig);
    std::unique_ptr<Pipeline> moved;
    estimates_.clear();
    for (int i = 0; i < kFrames; ++i) {
      if (i % 3 == 0) {
        const std::string state = steady->Save();
        ASSERT_TRUE(moved == nullptr || moved->Save() == state) << i;
        moved = MakePipeline(PipelineKind::kStereo, rig);
        ASSERT_EQ(moved->Restore(state), absl::OkStatus()) << i;
      }
      estimates_.push_back(steady->Track(frames_[i]).value());
      moved->Track(frames_[i]).value();
    }
    EXPECT_EQ(CountFalse(estimates_, simulated_), 0);
  }

  // The frame's warning of that kind; empty if there is none.
  std::string Said(int frame, WarningCode code) const {
    const std::vector<Warning>& warnings = estimates_[frame].warnings;
    const auto warning = std::ranges::find(warnings, code, &Warning::code);
    return warning == warnings.end() ? "" : warning->message;
  }

  static double NumberBefore(const std::string& unit, const std::string& text) {
    std::smatch match;
    return std::regex_search(text, match, std::regex("([0-9.]+) " + unit)) ? std::stod(match[1])
                                                                           : 0;
  }

  void ExpectWellAtTheEnd() const {
    EXPECT_EQ(estimates_.back().state, TrackingState::kTracking);
    EXPECT_TRUE(estimates_.back().metric_scale);
    for (const Warning& warning : estimates_.back().warnings) ADD_FAILURE() << warning.message;
  }

  // From kOnset on, by when a calibration that was wrong from the start should be mended.
  double Drift() const {
    return Score({estimates_.begin() + kOnset, estimates_.end()}, simulated_)
        .drift.value()
        .translation_pct;
  }

  const Route route_ = EvenRoute(TownDrive(5), kFrames, 10);
  const SimulatedRig simulated_{TurnedRig(Vector3::Zero()),
                                MakeStreet(route_.path, route_.duration_s()), route_.path};
  std::vector<Frame> frames_;
  std::vector<Estimate> estimates_;
  Random random_;
};

INSTANTIATE_TEST_SUITE_P(, RigFaults, ::testing::Bool(),
                         [](const auto& test) { return test.param ? "Features" : "Images"; });

TEST_P(RigFaults, MendsABadRotationAndLeavesAGoodOneAlone) {
  const Rigid& truth = simulated_.rig().cam2_from_cam1;
  Run();
  for (const Estimate& estimate : estimates_) {
    EXPECT_TRUE(estimate.warnings.empty());
    EXPECT_EQ(estimate.cam2_from_cam1.value().rotation, truth.rotation);
  }
  for (const Vector3& error_px : {Vector3(0, 1.5, 0), Vector3(3, -1, 2)}) {
    Run(error_px);
    EXPECT_LT(estimates_.back().cam2_from_cam1.value().Minus(truth).head<3>().norm(), 0.4 * kPixel);
    EXPECT_NEAR(NumberBefore("degrees", Said(kFrames - 1, WarningCode::kRigMisaligned)),
                error_px.norm() * kPixel / kDegree, 0.06);
    EXPECT_LT(Drift(), 1.5);
  }
}

TEST_P(RigFaults, DistrustsTheScaleUntilMotionHasTestedTheRig) {
  for (const double error_px : {-3.0, -2.0, 2.0}) {
    Run(Vector3(0, error_px, 0));
    const Motion& first = estimates_[1].motion.value();
    EXPECT_GT(std::sqrt(first.covariance(5, 5)),
              0.02 * first.previous_from_current.translation.z());
  }
}

TEST_P(RigFaults, OneImageSentTwiceGivesNoMetricPose) {
  Replace(1, 0, kEnd, 0, std::identity());
  for (Frame& frame : frames_) {
    for (GrayImage& image : frame.images) Darken(image, random_);
  }
  Run();
  for (int i = 0; i < kEnd; ++i) {
    EXPECT_NE(Said(i, WarningCode::kSameImage), "") << i;
    EXPECT_FALSE(estimates_[i].metric_scale || IsMeasured(estimates_[i].state)) << i;
  }
  ExpectWellAtTheEnd();
}

TEST_P(RigFaults, MeasuresADelayThatBeginsLater) {
  constexpr int kInSync = 17;
  Replace(1, 7, kInSync, 1, [](int i) { return i - 1; });
  Run();
  EXPECT_NEAR(NumberBefore("ms before", Said(kInSync - 1, WarningCode::kCamerasOutOfSync)), 100,
              15);
  EXPECT_FALSE(estimates_[kInSync - 1].metric_scale);
  EXPECT_LT(Drift(), 1.5);
  ExpectWellAtTheEnd();
}

TEST_P(RigFaults, FollowsAKnock) {
  Knock(4);
  Run();
  EXPECT_EQ(Said(kOnset - 1, WarningCode::kRigMisaligned), "");
  EXPECT_NEAR(NumberBefore("px", Said(kEnd, WarningCode::kRigMisaligned)), 4, 0.5);
  EXPECT_EQ(CountMeasured(estimates_), kFrames);
  EXPECT_TRUE(estimates_.back().metric_scale);
  EXPECT_LT(Drift(), 1.5);
}

TEST_P(RigFaults, NamesTheCameraThatDies) {
  const std::vector<Frame> healthy = frames_;
  for (const auto& [camera, frozen] : {std::pair{0, true}, {1, true}, {0, false}, {1, false}}) {
    frames_ = healthy;
    Replace(camera, kOnset, kEnd, camera, [](int) { return kOnset - 1; });
    for (int i = kOnset; i < kEnd && !frozen; ++i)
      GetParam() ? frames_[i].features[camera].clear() : Cover(frames_[i].images[camera], random_);
    Run();
    const std::string said = Said(kEnd - 1, WarningCode::kCameraDead);
    EXPECT_TRUE(said.starts_with(camera == 0 ? "the first" : "the second")) << said;
    EXPECT_EQ(said.find("frozen") != std::string::npos, frozen) << said;
    EXPECT_EQ(CountMeasured(estimates_), kFrames) << said;
    ExpectWellAtTheEnd();
  }
}

// A grid of dots, each moved a little, which lies `shift` pixels to the left.
void AddDots(GrayImage& image, int shift) {
  Random random;
  for (int top = 0; top + 12 < image.height(); top += 10) {
    for (int left = 10; left + 12 < image.width(); left += 10) {
      const int x = left - shift + random.Below(8);
      const int y = top + random.Below(8);
      for (int i = 0; i < 9; ++i) {
        uint8_t& pixel = image.at(x + i % 3, y + i / 3);
        pixel = static_cast<uint8_t>(std::min(255, pixel + (i == 4 ? 120 : 70)));
      }
    }
  }
}

using ProjectorOnRig = RigFaults;
INSTANTIATE_TEST_SUITE_P(, ProjectorOnRig, ::testing::Values(false));

TEST_P(ProjectorOnRig, IsNamedAndItsDotsAreNotTracked) {
  for (int i = 0; i < kEnd; ++i) {
    for (int camera = 0; camera < 2; ++camera) AddDots(frames_[i].images[camera], 8 * camera);
  }
  Run();
  EXPECT_NE(Said(kOnset, WarningCode::kProjectorPattern), "");
  EXPECT_EQ(CountMeasured(estimates_), kFrames);
  EXPECT_LT(Drift(), 1.5);
  ExpectWellAtTheEnd();
}

}  // namespace
}  // namespace reckon::testing
