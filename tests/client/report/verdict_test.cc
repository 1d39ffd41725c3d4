#include "reckon/client/report/verdict.h"

#include <gmock/gmock.h>

#include "reckon/client/report/frame_table.h"
#include "reckon/client/report/report.h"
#include "reckon/client/report/uncertainty_charts.h"

namespace reckon::report {
namespace {

using ::testing::HasSubstr;

// Ten frames a second for each letter: sound, uncertain, coasting or lost. A bar starts an epoch.
// Each moves by 0.1, with standard deviations of 0.01 in rotation and 0.02 in translation.
TrackRun RunOf(const std::string& seconds) {
  TrackRun run{.pipeline = "mono"};
  uint32_t epoch = 0;
  for (const char letter : seconds) {
    epoch += letter == '|' ? 1 : 0;
    for (int i = 0; i < 10 && letter != '|'; ++i) {
      v1::Estimate estimate;
      estimate.set_timestamp_ns((50 + std::ssize(run.frames)) * 100'000'000);
      estimate.set_epoch(epoch);
      estimate.set_state(letter == 'c'   ? v1::TRACKING_STATE_COASTING
                         : letter == 'l' ? v1::TRACKING_STATE_LOST
                                         : v1::TRACKING_STATE_TRACKING);
      if (letter == 'u') estimate.add_warnings()->set_code(v1::WARNING_CODE_POSE_UNCERTAIN);
      if (letter != 'l' && !run.frames.empty()) {
        v1::Motion& motion = *estimate.mutable_motion();
        motion.mutable_previous_from_current()->mutable_translation()->set_x(0.1);
        motion.mutable_covariance()->Resize(36, 0);
        motion.set_covariance(0, 1e-4);
        motion.set_covariance(35, 4e-4);
      }
      run.frames.push_back({estimate});
    }
  }
  return run;
}

Grade GradeOf(const std::string& seconds) { return VerdictOn(RunOf(seconds)).grade; }

TEST(Verdict, GradesByShareLengthAndEpochs) {
  const std::string long_run(40, 's');
  EXPECT_EQ(GradeOf("sss"), Grade::kGood);
  EXPECT_EQ(GradeOf("usssssssss"), Grade::kGood);
  EXPECT_EQ(GradeOf("ussscsssss"), Grade::kUsableInParts);
  EXPECT_EQ(GradeOf(long_run + "ususus"), Grade::kGood);
  EXPECT_EQ(GradeOf(long_run + "ucusss"), Grade::kUsableInParts);
  EXPECT_EQ(GradeOf("sss|sss"), Grade::kUsableInParts);
  EXPECT_EQ(GradeOf("s|s|s|s|s"), Grade::kUnreliable);
  EXPECT_EQ(GradeOf("uuuss"), Grade::kUnreliable);
  EXPECT_EQ(GradeOf("lll"), Grade::kUnreliable);
  EXPECT_EQ(GradeOf(""), Grade::kUnreliable);
}

TEST(Verdict, SaysWhereAndWhatToDo) {
  const TrackRun run = RunOf("ussuusuusuussssscl|sss");
  EXPECT_EQ(Summary(VerdictOn(run)),
            R"(verdict  usable in parts: the longest sound stretch is 11.0 to 15.9 s
         - 70 of 210 frames are uncertain, at 3.0 to 4.9 s, 6.0 to 7.9 s, 9.0 to 10.9 s and 1 more.
           Move sideways past near, textured things, above all at the start and in turns.
         - 20 of 210 frames are coasted or lost, at 16.0 to 17.9 s.
           Look there for blur, darkness, a blocked or bare view, or a fast turn.
         - The path breaks into 2 epochs, at 18.0 s.
           Compare poses only within an epoch; --frames gives each frame's.
)");
  EXPECT_THAT(Page(run), HasSubstr("<b>Verdict: usable in parts</b>"));
  EXPECT_THAT(FiguresOf(run), ::testing::Contains(::testing::Pair("uncertain", 70)));
  EXPECT_THAT(FrameTableRow(run.frames[0].estimate), HasSubstr(",pose_uncertain,"));
}

TEST(Verdict, IsNotGoodWithFaultyInputOrManySkippedFrames) {
  TrackRun run = RunOf("sss");
  run.warnings[v1::WARNING_CODE_STILL_REGION].count = 30;
  run.warnings[v1::WARNING_CODE_FOCAL_LENGTH].count = 1;
  EXPECT_EQ(VerdictOn(run).grade, Grade::kGood);
  run.warnings[v1::WARNING_CODE_FOCAL_LENGTH].count = 20;
  EXPECT_EQ(VerdictOn(run).grade, Grade::kUsableInParts);
  EXPECT_THAT(Summary(VerdictOn(run)), HasSubstr("warnings: focal_length."));
  run.left_out_frames = 40;
  EXPECT_EQ(VerdictOn(run).grade, Grade::kUnreliable);
  EXPECT_THAT(Summary(VerdictOn(run)), HasSubstr("40 of 70 frames are unreadable or refused"));
}

TEST(UncertaintyCharts, AddUpOneSecondAndShadeWhatIsNotSound) {
  const auto [rotation, translation] = UncertaintyCharts(RunOf("ssuls"));
  EXPECT_NEAR(rotation.series[0].points[15][1], 0.01 * std::sqrt(10) / kDegree, 1e-9);
  EXPECT_NEAR(translation.series[0].points[15][1], 0.02 * std::sqrt(10), 1e-9);
  EXPECT_NEAR(translation.series[1].points[15][1], 1, 1e-9);
  // Frames without a motion leave a gap, and nothing is added across it.
  EXPECT_TRUE(std::isnan(rotation.series[0].points[35][1]));
  EXPECT_NEAR(translation.series[1].points[41][1], 0.2, 1e-9);
  const auto only = [](double from, double to) {
    return ::testing::ElementsAre(
        ::testing::ElementsAre(::testing::DoubleEq(from), ::testing::DoubleEq(to)));
  };
  EXPECT_THAT(rotation.shadings[0].spans, only(1.9, 2.9));
  EXPECT_THAT(rotation.shadings[1].spans, only(2.9, 3.9));
}

TEST(UncertaintyCharts, AreDrawnForARunWithoutAnyMotion) {
  for (const Chart& chart : UncertaintyCharts(RunOf("l")))
    EXPECT_THAT(Figure(chart), ::testing::Not(::testing::ContainsRegex("nan|inf")));
}

}  // namespace
}  // namespace reckon::report
