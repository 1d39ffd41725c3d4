#pragma once

#include <grpcpp/server_context.h>
#include <grpcpp/support/server_callback.h>

#include <string>

#include "reckon/server/rpc/context.h"

namespace reckon::server {

// Every call is served as a stream of bytes, so that nothing is read before the caller is known,
// and nothing parsed beyond the limits.
using BytesReactor = grpc::ServerBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer>;

// Long enough for a small request to have passed a proxy whole, which then keeps the status.
inline constexpr std::chrono::milliseconds kRequestPassage(100);

// Empty if the call has none of that name.
inline std::string MetadataOf(const grpc::CallbackServerContext& call, const char* name) {
  const auto found = call.client_metadata().find(name);
  return found == call.client_metadata().end()
             ? ""
             : std::string(found->second.data(), found->second.size());
}

inline absl::StatusOr<Tenant> Authenticate(const grpc::CallbackServerContext& call,
                                           Context& context) {
  absl::StatusOr<Tenant> tenant =
      context.authentication.Authenticate(MetadataOf(call, "authorization"));
  if (!tenant.ok()) context.metrics.CountRefusal("unauthenticated");
  return tenant;
}

// For a call that was let in with this metadata, after the tokens have changed.
inline absl::Status CheckStillValid(const std::string& authorization, const std::string& tenant,
                                    const Context& context) {
  const absl::StatusOr<Tenant> now = context.authentication.Authenticate(authorization);
  if (now.ok() && now->name == tenant) return absl::OkStatus();
  return absl::UnauthenticatedError("the token has been revoked");
}

}  // namespace reckon::server
