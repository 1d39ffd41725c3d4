#pragma once

#include <grpcpp/support/server_callback.h>

#include "reckon/server/rpc/context.h"

namespace reckon::server {

// It takes bytes, to parse them without copying their pixels.
using TrackReactor = grpc::ServerBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer>;

// Starts serving one Track call. The reactor lives until gRPC and the workers are done with it.
TrackReactor* StartTrackStream(grpc::CallbackServerContext& call,
                               const absl::StatusOr<Tenant>& tenant, Context& context);

}  // namespace reckon::server
