#include <iostream>

#include "absl/strings/str_cat.h"
#include "reckon/client/command/commands.h"
#include "reckon/client/report/figures.h"
#include "reckon/core/base/field_error.h"

namespace reckon::command {

absl::Status Eval(const EvalArguments& arguments) {
  RECKON_ASSIGN_OR_RETURN(files::TrajectoryFile estimate,
                          files::ReadTrajectory(arguments.estimate));
  RECKON_ASSIGN_OR_RETURN(files::TrajectoryFile truth, files::ReadTrajectory(arguments.truth));
  if (estimate.has_times != truth.has_times) {
    if (estimate.poses.size() != truth.poses.size()) {
      return absl::InvalidArgumentError(
          absl::StrCat("only one file has times, so rows are paired in order, but there are ",
                       estimate.poses.size(), " and ", truth.poses.size(), " of them"));
    }
    const auto [timed, untimed] = estimate.has_times ? std::pair{&estimate.poses, &truth.poses}
                                                     : std::pair{&truth.poses, &estimate.poses};
    for (size_t i = 0; i < timed->size(); ++i)
      (*untimed)[i].timestamp_ns = (*timed)[i].timestamp_ns;
  }
  const std::optional<files::Evaluation> evaluation =
      files::Evaluate(estimate.poses, truth.poses, arguments.fit_scale);
  if (!evaluation)
    return absl::InvalidArgumentError("the two files have fewer than three instants in common");
  std::cout << (arguments.json ? report::ToJson(report::FiguresOf(*evaluation))
                               : absl::StrCat("compared ", evaluation->truth.size(), " of ",
                                              estimate.poses.size(), " poses\n",
                                              report::Summary(*evaluation)));
  return absl::OkStatus();
}

}  // namespace reckon::command
