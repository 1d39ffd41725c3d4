#include "reckon/server/rpc/batch.h"

#include <grpcpp/server_context.h>

#include <atomic>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/cpu_timer.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/enum_label.h"
#include "reckon/server/wire/relative_pose.h"

namespace reckon::server {
namespace {

// Has one lane for each worker. A lane solves one problem a turn, and the last to end finishes the
// call.
class Batch final : public std::enable_shared_from_this<Batch> {
 public:
  Batch(const BatchCall& call, Context& context)
      : call_(call.call),
        tenant_(call.tenant),
        request_(call.request),
        response_(call.response),
        context_(context),
        finish_(call.finish) {}

  void Start() {
    for (int i = 0; i < request_.problems_size(); ++i) response_.add_results();
    const int lanes = std::clamp(request_.problems_size(), 1, context_.pool.size());
    lanes_ = lanes;
    for (int lane = 0; lane < lanes; ++lane) PostTurn();
  }

 private:
  void PostTurn() {
    context_.pool.Post(
        WorkerPool::Length::kLong,
        [self = shared_from_this(), posted = Clock::now()] { self->Turn(posted); }, tenant_.name);
  }

  void Turn(Clock::time_point posted) {
    const int index = next_++;
    if (index < request_.problems_size() && !call_.IsCancelled()) {
      context_.metrics.ObserveQueueWait("problem", SecondsSince(posted));
      Solve(request_.problems(index), *response_.mutable_results(index));
      if (next_ < request_.problems_size()) return PostTurn();
    }
    if (--lanes_ > 0) return;
    finish_(call_.IsCancelled() ? absl::CancelledError() : absl::OkStatus());
  }

  void Solve(const v1::RelativePoseProblem& message, v1::RelativePoseResult& result) {
    CpuTimer timer;
    double cpu_ms = 0;
    // A hard problem takes a tenth of a second, which no frame should wait for.
    const auto keep_going = [&] {
      if (context_.pool.HasShortTasks()) {
        cpu_ms += timer.Lap();
        context_.pool.RunShortTasks(tenant_.name);
        timer.Lap();
      }
      return !call_.IsCancelled();
    };
    const absl::StatusOr<RelativePoseProblem> problem =
        ReadProblem(message, context_.options.limits);
    const absl::StatusOr<RelativePose> pose =
        problem.ok() ? SolveRelativePose(*problem, keep_going) : problem.status();
    if (pose.ok()) {
      Write(*pose, result);
    } else {
      result.mutable_error()->set_code(pose.status().raw_code());
      result.mutable_error()->set_field(FieldOf(pose.status()));
      result.mutable_error()->set_message(std::string(pose.status().message()));
    }
    result.set_solve_cpu_ms(cpu_ms + timer.Lap());
    const std::string method =
        problem.ok() ? EnumLabel(static_cast<v1::RelativePoseMethod>(problem->method)) : "none";
    context_.metrics.ObserveProblem(method, pose.ok() ? EnumLabel(result.verdict()) : "error",
                                    result.solve_cpu_ms());
  }

  grpc::CallbackServerContext& call_;
  const Tenant tenant_;
  const v1::SolveRelativePosesRequest& request_;
  v1::SolveRelativePosesResponse& response_;
  Context& context_;
  const std::function<void(absl::Status)> finish_;
  const MessageBudget::Share share_ = context_.budget.Take(tenant_, request_.ByteSizeLong());
  std::atomic<int> next_ = 0;
  std::atomic<int> lanes_ = 0;
};

}  // namespace

void StartBatch(const BatchCall& call, Context& context) {
  const int problems = call.request.problems_size();
  if (const int limit = context.options.limits.max_problems; problems > limit) {
    context.metrics.CountRefusal("over_limit");
    return call.finish(absl::ResourceExhaustedError(
        absl::StrCat("problems: ", problems, " are over the limit of ", limit)));
  }
  if (context.budget.IsExhaustedFor(call.tenant))
    return call.finish(QueuesAreFull(context.metrics));
  std::make_shared<Batch>(call, context)->Start();
}

}  // namespace reckon::server
