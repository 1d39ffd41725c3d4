#pragma once

#include <grpcpp/support/byte_buffer.h>

#include "absl/status/status.h"

namespace reckon::server {

// Inflates a message that came compressed, and refuses one of over `max_mib`, packed or not. gRPC's
// own inflation has no bound, and its own limit would end the call without the server knowing why.
absl::Status UnpackMessage(grpc::ByteBuffer& bytes, int max_mib);

}  // namespace reckon::server
