#pragma once

#include <google/protobuf/message.h>
#include <grpcpp/support/byte_buffer.h>

#include "absl/status/status.h"

namespace reckon::server {

// Parsed, a two-byte field can take over a hundred bytes, so the size limit alone does not bound a
// request's memory. This many are 250,000 IMU samples or 50,000 relative-pose problems.
inline constexpr int kMaxMessageFields = 1'000'000;

// Parses a client's request, unless it has more fields than that. Floating-point numbers, which do
// not grow, are not counted. After an error `message` is empty.
absl::Status ParseMessage(grpc::ByteBuffer& bytes, google::protobuf::Message& message);

grpc::ByteBuffer SerializeMessage(const google::protobuf::Message& message);

}  // namespace reckon::server
