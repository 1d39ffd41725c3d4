#pragma once

#include "reckon/server/rpc/unary_call.h"

namespace reckon::server {

// Solves the problems on the worker pool, and then finishes the call.
void SolveAbsolutePoses(
    const UnaryCall<v1::SolveAbsolutePosesRequest, v1::SolveAbsolutePosesResponse>& call,
    Context& context);

}  // namespace reckon::server
