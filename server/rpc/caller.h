#pragma once

#include <grpcpp/server_context.h>
#include <grpcpp/support/server_callback.h>

#include <string>

#include "reckon/server/rpc/context.h"

namespace reckon::server {

// Every call is served as a stream of bytes, so that nothing is read before the caller is known,
// and nothing parsed beyond the limits.
using BytesReactor = grpc::ServerBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer>;

// Empty if the call has none of that name.
inline std::string MetadataOf(const grpc::CallbackServerContext& call, const char* name) {
  const auto found = call.client_metadata().find(name);
  return found == call.client_metadata().end()
             ? ""
             : std::string(found->second.data(), found->second.size());
}

inline absl::StatusOr<Tenant> Authenticate(const grpc::CallbackServerContext& call,
                                           Context& context) {
  absl::StatusOr<Tenant> tenant = context.doors.Authenticate(MetadataOf(call, "authorization"));
  if (!tenant.ok()) context.metrics.CountRefusal("unauthenticated");
  return tenant;
}

}  // namespace reckon::server
