#pragma once

#include <grpcpp/support/status.h>

#include "reckon/server/metrics.h"
#include "reckon/server/options.h"
#include "reckon/server/session_table.h"
#include "reckon/server/worker_pool.h"

namespace reckon::server {

// What every RPC of a server shares. Each part is thread-safe.
struct Context {
  Context(const ServerOptions& server_options, int workers)
      : options(server_options), pool(workers) {}

  const ServerOptions options;
  Metrics metrics;
  SessionTable sessions{options.limits, metrics};
  // Last, so that its tasks end before the rest goes.
  WorkerPool pool;
};

inline grpc::Status ToGrpc(const absl::Status& status) {
  return {static_cast<grpc::StatusCode>(status.code()), std::string(status.message())};
}

}  // namespace reckon::server
