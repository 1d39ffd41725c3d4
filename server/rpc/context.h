#pragma once

#include <grpcpp/support/status.h>

#include "reckon/server/message_budget.h"
#include "reckon/server/metrics.h"
#include "reckon/server/options.h"
#include "reckon/server/sessions/session_keeper.h"
#include "reckon/server/tenants.h"

namespace reckon::server {

// What every RPC of a server shares. Each part is thread-safe.
struct Context {
  Context(const ServerOptions& server_options, Tenants known_tenants, std::unique_ptr<Store> store,
          int workers)
      : options(server_options),
        tenants(std::move(known_tenants)),
        keeper(std::move(store), sessions, metrics),
        pool(workers) {}

  const ServerOptions options;
  const Tenants tenants;
  Metrics metrics;
  MessageBudget budget{int64_t{options.limits.max_queued_mib} << 20};
  SessionTable sessions{options.limits, metrics};
  // These two are last, so that their tasks end before the rest goes.
  SessionKeeper keeper;
  WorkerPool pool;
};

inline grpc::Status ToGrpc(const absl::Status& status) {
  return {static_cast<grpc::StatusCode>(status.code()), std::string(status.message())};
}

}  // namespace reckon::server
