#pragma once

#include "reckon/core/solvers/relative_pose.h"
#include "reckon/server/options.h"
#include "reckon/v1/relative_pose.pb.h"

namespace reckon::server {

// The problem refers to the message's own numbers, so the message must outlive it.
absl::StatusOr<RelativePoseProblem> ReadProblem(const v1::RelativePoseProblem& message,
                                                const Limits& limits);

void Write(const RelativePose& pose, v1::RelativePoseResult& message);

}  // namespace reckon::server
