#include <iostream>

#include "absl/strings/str_cat.h"
#include "reckon/client/command/commands.h"
#include "reckon/client/command/print_notices.h"
#include "reckon/client/report/figures.h"
#include "reckon/client/report/json.h"
#include "reckon/client/trajectories/comparison.h"

namespace reckon::command {

absl::Status Eval(const EvalArguments& arguments) {
  files::Notices notices;
  const absl::StatusOr<files::Comparison> comparison =
      files::CompareFiles(arguments.estimate, arguments.truth, arguments.fit_scale, notices);
  PrintNotices(notices);
  if (!comparison.ok()) return comparison.status();
  const files::Evaluation& evaluation = comparison->evaluation;
  std::cout << (arguments.json ? report::FiguresJson(report::FiguresOf(evaluation))
                               : absl::StrCat("compared ", evaluation.truth.size(), " of ",
                                              comparison->estimated_poses, " poses\n",
                                              report::Summary(evaluation)));
  return absl::OkStatus();
}

}  // namespace reckon::command
