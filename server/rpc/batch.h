#pragma once

#include <grpcpp/support/server_callback.h>

#include "reckon/server/rpc/context.h"

namespace reckon::server {

// Starts serving one SolveRelativePoses call, whose problems share the worker pool with the
// sessions.
void StartBatch(grpc::CallbackServerContext& call, const v1::SolveRelativePosesRequest& request,
                v1::SolveRelativePosesResponse& response, Context& context,
                const std::function<void(absl::Status)>& finish);

}  // namespace reckon::server
