#pragma once

#include <cstdint>

#include "reckon/server/options.h"
#include "reckon/v1/odometry.pb.h"

// How the replica's memory is shared out.
namespace reckon::server {

// What a session may come to hold, with its checkpoints and the frames on their way to it.
// `open` has its defaults filled in.
int64_t MemoryToReserve(const v1::OpenSession& open, const Limits& limits);

// The part of that which lies in gRPC's buffers.
int64_t MemoryInTransit(const v1::OpenSession& open);

// What gRPC may hold beyond the sessions' parts and the messages that wait for a worker.
int64_t SpareTransportMemory(const Limits& limits);

// What is left for sessions of `available_bytes`, in MiB.
int DefaultSessionMib(const ServerOptions& options, int64_t available_bytes);

}  // namespace reckon::server
