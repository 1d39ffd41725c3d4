#pragma once

#include "reckon/core/solvers/absolute_problem.h"
#include "reckon/server/options.h"
#include "reckon/v1/absolute_pose.pb.h"

namespace reckon::server {

// The problem refers to the message's own numbers, so the message must outlive it.
absl::StatusOr<AbsoluteProblem> ReadProblem(const v1::AbsolutePoseProblem& message,
                                            const Limits& limits);

void Write(const AbsolutePose& pose, v1::AbsolutePoseResult& message);

}  // namespace reckon::server
