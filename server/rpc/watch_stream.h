#pragma once

#include "reckon/server/rpc/caller.h"

namespace reckon::server {

// Serves one Watch call. The reactor lives until gRPC is done with it.
BytesReactor* StartWatchStream(grpc::CallbackServerContext& call, Context& context);

}  // namespace reckon::server
