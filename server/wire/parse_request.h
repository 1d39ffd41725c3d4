#pragma once

#include <grpcpp/support/byte_buffer.h>

#include <vector>

#include "absl/status/status.h"
#include "absl/strings/cord.h"
#include "reckon/v1/odometry.pb.h"

namespace reckon::server {

// A request of the Track stream.
struct ParsedRequest {
  v1::TrackRequest message;
  // Nothing, or for each image of a frame the `raw.data` that `message` then lacks. These bytes
  // stay in gRPC's buffers until they are decoded, which saves a copy on the way to the pose.
  std::vector<absl::Cord> pixels;
  // On the wire.
  size_t bytes = 0;
  // Why `message` is empty, if the bytes could not be taken.
  absl::Status fault;
};

// Leaves the pixels of raw images where they are, and parses any other request whole.
ParsedRequest ParseRequest(grpc::ByteBuffer& bytes);

}  // namespace reckon::server
