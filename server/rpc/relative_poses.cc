#include "reckon/server/rpc/relative_poses.h"

#include "reckon/core/base/cpu_timer.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/places/image_matches.h"
#include "reckon/proto/enum_label.h"
#include "reckon/server/rpc/batch.h"
#include "reckon/server/wire/relative_pose.h"

namespace reckon::server {
namespace {

using PosesCall = UnaryCall<v1::SolveRelativePosesRequest, v1::SolveRelativePosesResponse>;

// Also gives `result` the matches, if the message asks for them.
absl::StatusOr<RelativePose> SolveFromImages(const v1::RelativePoseProblem& message,
                                             RelativePoseProblem problem, const Limits& limits,
                                             const std::function<bool()>& keep_going,
                                             v1::RelativePoseResult& result) {
  RECKON_ASSIGN_OR_RETURN(auto images, ReadImages(message, limits));
  const ImageMatches matches = MatchImages(std::move(images));
  absl::StatusOr<RelativePose> pose = SolveImageMatches(std::move(problem), matches, keep_going);
  if (pose.ok() && message.return_matches()) {
    result.mutable_pixels1()->Add(matches.pixels[0].begin(), matches.pixels[0].end());
    result.mutable_pixels2()->Add(matches.pixels[1].begin(), matches.pixels[1].end());
  }
  return pose;
}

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
  const v1::RelativePoseProblem& message = call.request.problems(index);
  absl::StatusOr<RelativePoseProblem> problem = ReadProblem(message, context.options.limits);
  const bool has_images = message.view1().has_image() || message.view2().has_image();
  absl::StatusOr<RelativePose> pose =
      problem.ok() ? RelativePose() : absl::StatusOr<RelativePose>(problem.status());
  if (problem.ok())
    pose = has_images
               ? SolveFromImages(message, *problem, context.options.limits, keep_going, result)
               : SolveRelativePose(*problem, keep_going);
  if (pose.ok()) {
    Write(*pose, result);
    NoteUnusedInput(message, result);
  } else {
    WriteError(pose.status(), *result.mutable_error());
  }
  result.set_solve_cpu_ms(cpu_ms + timer.Lap());
  const bool guesses = message.shared_focal_guess() || message.view1().camera_is_guess() ||
                       message.view2().camera_is_guess();
  const std::string method = !problem.ok() ? "none"
                             : has_images  ? "images"
                             : guesses
                                 ? "focal"
                                 : EnumLabel(static_cast<v1::RelativePoseMethod>(problem->method));
  context.metrics.ObserveProblem(method, pose.ok() ? EnumLabel(result.verdict()) : "error",
                                 result.solve_cpu_ms());
}

}  // namespace

void SolveRelativePoses(const PosesCall& call, Context& context) {
  AnswerProblems(call, context,
                 [call, &context](int index) { SolveProblem(call, index, context); });
}

}  // namespace reckon::server
