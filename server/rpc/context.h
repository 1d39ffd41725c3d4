#pragma once

#include <grpcpp/support/status.h>

#include "reckon/server/authentication.h"
#include "reckon/server/maps/map_library.h"
#include "reckon/server/message_budget.h"
#include "reckon/server/metrics.h"
#include "reckon/server/options.h"
#include "reckon/server/sessions/request_recorder.h"
#include "reckon/server/sessions/session_memory.h"
#include "reckon/server/sessions/session_persister.h"
#include "reckon/server/transport_quota.h"
#include "reckon/server/watch/watch_hub.h"

namespace reckon::server {

// What every RPC of a server shares. Each part is thread-safe. The options and the authentication
// must outlive it.
struct Context {
  Context(const ServerOptions& server_options, const Authentication& server_authentication,
          std::unique_ptr<Store> store, std::unique_ptr<BlobStore> map_store,
          std::optional<WatchRelay> relay, int workers)
      : options(server_options),
        authentication(server_authentication),
        maps(std::move(map_store), options,
             [this](const Tenant& tenant, int64_t bytes) {
               return sessions.Reserve(tenant, bytes);
             }),
        persister(std::move(store), sessions, metrics,
                  [this](const std::string& tenant) {
                    return authentication.QuotaOf(tenant).value_or(options.limits.max_sessions);
                  }),
        hub(std::move(relay), sessions, persister),
        pool(workers, options.tokens_file.empty() ? 0 : std::max(workers, 2)) {}

  const ServerOptions& options;
  const Authentication& authentication;
  Metrics metrics;
  TransportQuota transport{SpareTransportMemory(options.limits)};
  // A quarter more, since gRPC closes its windows well before it reaches the quota.
  MessageBudget budget{int64_t{options.limits.max_queued_mib} << 20,
                       [this](int64_t bytes) { transport.Allow(bytes + bytes / 4); }};
  RequestRecorder recorder{options};
  StreamTable streams{"stream", options.limits.max_streams, metrics};
  StreamTable watchers{"watcher", options.limits.max_watchers, metrics};
  SessionTable sessions{options.limits, metrics, [this](int64_t bytes) { transport.Allow(bytes); }};
  // The calls other than Track that are under way.
  std::atomic<int> open_calls = 0;
  // These four are last, so that their tasks end before the rest goes.
  MapLibrary maps;
  SessionPersister persister;
  WatchHub hub;
  WorkerPool pool;
};

inline absl::Status QueuesAreFull(Metrics& metrics) {
  metrics.CountRefusal("queue_full");
  return absl::ResourceExhaustedError("the server's queues are full; try again later");
}

inline grpc::Status ToGrpc(const absl::Status& status) {
  return {static_cast<grpc::StatusCode>(status.code()), std::string(status.message())};
}

}  // namespace reckon::server
