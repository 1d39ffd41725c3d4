#pragma once

#include <grpcpp/support/server_callback.h>

#include "reckon/server/context.h"

namespace reckon::server {

// Starts serving one Track call. The reactor lives until gRPC and the workers are done with it.
grpc::ServerBidiReactor<v1::TrackRequest, v1::TrackResponse>* StartTrackStream(
    grpc::CallbackServerContext& call, const absl::StatusOr<Tenant>& tenant, Context& context);

}  // namespace reckon::server
