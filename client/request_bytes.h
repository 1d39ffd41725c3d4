#pragma once

#include <grpcpp/support/byte_buffer.h>

#include <memory>

#include "reckon/v1/odometry.pb.h"

namespace reckon::client {

// The wire form of a request. Images and flow are not copied: the bytes refer to them, and keep the
// request alive. They must not change meanwhile.
grpc::ByteBuffer BytesOf(const std::shared_ptr<const v1::TrackRequest>& request);

}  // namespace reckon::client
