#include "reckon/server/rpc/relative_poses.h"

#include "reckon/core/base/cpu_timer.h"
#include "reckon/proto/enum_label.h"
#include "reckon/server/rpc/batch.h"
#include "reckon/server/wire/relative_pose.h"

namespace reckon::server {
namespace {

using PosesCall = UnaryCall<v1::SolveRelativePosesRequest, v1::SolveRelativePosesResponse>;

void SolveProblem(const PosesCall& call, int index, Context& context) {
  v1::RelativePoseResult& result = *call.response.mutable_results(index);
  CpuTimer timer;
  double cpu_ms = 0;
  // A hard problem takes a tenth of a second, which no frame should wait for.
  const auto keep_going = [&] {
    if (context.pool.HasShortTasks()) {
      cpu_ms += timer.Lap();
      context.pool.RunShortTasks(call.tenant.name);
      timer.Lap();
    }
    return !call.call.IsCancelled();
  };
  const absl::StatusOr<RelativePoseProblem> problem =
      ReadProblem(call.request.problems(index), context.options.limits);
  const absl::StatusOr<RelativePose> pose =
      problem.ok() ? SolveRelativePose(*problem, keep_going) : problem.status();
  if (pose.ok()) {
    Write(*pose, result);
  } else {
    WriteError(pose.status(), *result.mutable_error());
  }
  result.set_solve_cpu_ms(cpu_ms + timer.Lap());
  const std::string method =
      problem.ok() ? EnumLabel(static_cast<v1::RelativePoseMethod>(problem->method)) : "none";
  context.metrics.ObserveProblem(method, pose.ok() ? EnumLabel(result.verdict()) : "error",
                                 result.solve_cpu_ms());
}

}  // namespace

void SolveRelativePoses(const PosesCall& call, Context& context) {
  const int count = call.request.problems_size();
  if (const absl::Status room = AdmitBatch("problems", count, call.tenant, context); !room.ok())
    return call.finish(room);
  for (int i = 0; i < count; ++i) call.response.add_results();
  RunBatch({call.call, call.tenant, count, "problem",
            [call, &context](int index) { SolveProblem(call, index, context); }, call.finish,
            context.budget.Take(call.tenant, call.request.ByteSizeLong())},
           context);
}

}  // namespace reckon::server
