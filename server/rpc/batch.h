#pragma once

#include "reckon/server/rpc/unary_call.h"

namespace reckon::server {

using BatchCall = UnaryCall<v1::SolveRelativePosesRequest, v1::SolveRelativePosesResponse>;

// Solves the problems on the worker pool, and then finishes the call.
void StartBatch(const BatchCall& call, Context& context);

}  // namespace reckon::server
