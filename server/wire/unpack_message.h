#pragma once

#include <grpcpp/support/byte_buffer.h>

#include "absl/status/status.h"

namespace reckon::server {

// Whether it is compressed or over that size. gRPC's few threads carry every tenant's frames, so
// such a message is unpacked and parsed on its tenant's own time.
bool IsHeavy(grpc::ByteBuffer& bytes, size_t light_bytes);

// Inflates a message that came compressed, and refuses one of over `max_mib`, packed or not. gRPC's
// own inflation has no bound, and its own limit would end the call without the server knowing why.
absl::Status UnpackMessage(grpc::ByteBuffer& bytes, int max_mib);

}  // namespace reckon::server
