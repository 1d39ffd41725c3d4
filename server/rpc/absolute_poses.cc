#include "reckon/server/rpc/absolute_poses.h"

#include "reckon/core/base/cpu_timer.h"
#include "reckon/proto/enum_label.h"
#include "reckon/server/rpc/batch.h"
#include "reckon/server/wire/absolute_pose.h"

namespace reckon::server {
namespace {

void SolveAbsolute(const v1::AbsolutePoseProblem& message, Context& context,
                   v1::AbsolutePoseResult& result) {
  CpuTimer timer;
  const absl::StatusOr<AbsoluteProblem> problem = ReadProblem(message, context.options.limits);
  const absl::StatusOr<AbsolutePose> pose =
      problem.ok() ? SolveAbsolutePose(*problem) : problem.status();
  if (pose.ok()) {
    Write(*pose, result);
  } else {
    WriteError(pose.status(), *result.mutable_error());
  }
  result.set_solve_cpu_ms(timer.Lap());
  context.metrics.ObserveProblem("absolute", pose.ok() ? EnumLabel(result.verdict()) : "error",
                                 result.solve_cpu_ms());
}

}  // namespace

void SolveAbsolutePoses(
    const UnaryCall<v1::SolveAbsolutePosesRequest, v1::SolveAbsolutePosesResponse>& call,
    Context& context) {
  AnswerProblems(call, context, [call, &context](int index) {
    SolveAbsolute(call.request.problems(index), context, *call.response.mutable_results(index));
  });
}

}  // namespace reckon::server
