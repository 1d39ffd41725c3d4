#include "reckon/client/report/report.h"

#include <gmock/gmock.h>

namespace reckon::report {
namespace {

TEST(Report, SumsUpTheLoopsOfARunWithPlaces) {
  TrackRun run;
  EXPECT_THAT(Page(run), ::testing::Not(::testing::HasSubstr(" closed")));
  run.remembers_places = true;
  run.loops.resize(2);
  run.corrected_evaluation.emplace().ate_m = 0.25;
  EXPECT_THAT(Page(run), ::testing::HasSubstr("2 closed; the corrected path has an ATE of 0.25 m"));
}

}  // namespace
}  // namespace reckon::report
