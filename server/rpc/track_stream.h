#pragma once

#include "reckon/server/rpc/caller.h"

namespace reckon::server {

// Serves one Track call. The reactor lives until gRPC is done with it.
BytesReactor* StartTrackStream(grpc::CallbackServerContext& call, Context& context);

}  // namespace reckon::server
