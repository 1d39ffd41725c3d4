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
  Batch(grpc::CallbackServerContext& call, const v1::SolveRelativePosesRequest& request,
        v1::SolveRelativePosesResponse& response, Context& context,
        std::function<void(absl::Status)> finish)
      : call_(call),
        request_(request),
        response_(response),
        context_(context),
        finish_(std::move(finish)) {}

  void Start() {
    for (int i = 0; i < request_.problems_size(); ++i) response_.add_results();
    const int lanes = std::clamp(request_.problems_size(), 1, context_.pool.size());
    lanes_ = lanes;
    for (int lane = 0; lane < lanes; ++lane) PostTurn();
  }

 private:
  void PostTurn() {
    context_.pool.Post(WorkerPool::Length::kLong,
                       [self = shared_from_this(), posted = Clock::now()] { self->Turn(posted); });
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
        context_.pool.RunShortTasks();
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
  const v1::SolveRelativePosesRequest& request_;
  v1::SolveRelativePosesResponse& response_;
  Context& context_;
  const std::function<void(absl::Status)> finish_;
  const MessageBudget::Share share_ = context_.budget.Take(request_.ByteSizeLong());
  std::atomic<int> next_ = 0;
  std::atomic<int> lanes_ = 0;
};

}  // namespace

void StartBatch(grpc::CallbackServerContext& call, const v1::SolveRelativePosesRequest& request,
                v1::SolveRelativePosesResponse& response, Context& context,
                const std::function<void(absl::Status)>& finish) {
  if (const int limit = context.options.limits.max_problems; request.problems_size() > limit) {
    context.metrics.CountRefusal("over_limit");
    return finish(absl::ResourceExhaustedError(
        absl::StrCat("problems: ", request.problems_size(), " are over the limit of ", limit)));
  }
  if (context.budget.exhausted()) {
    context.metrics.CountRefusal("queue_full");
    return finish(absl::ResourceExhaustedError("the server's queues are full; try again later"));
  }
  std::make_shared<Batch>(call, request, response, context, finish)->Start();
}

}  // namespace reckon::server
