#pragma once

#include <grpcpp/impl/service_type.h>

#include <memory>

#include "reckon/server/rpc/context.h"

namespace reckon::server {

// The Odometry service. `context` must outlive it.
std::unique_ptr<grpc::Service> MakeService(Context& context);

}  // namespace reckon::server
