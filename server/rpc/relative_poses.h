#pragma once

#include "reckon/server/rpc/unary_call.h"

namespace reckon::server {

// Solves the problems on the worker pool, and then finishes the call.
void SolveRelativePoses(
    const UnaryCall<v1::SolveRelativePosesRequest, v1::SolveRelativePosesResponse>& call,
    Context& context);

}  // namespace reckon::server
