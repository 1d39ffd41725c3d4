#include "reckon/server/server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/health_check_service_interface.h>

#include <future>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/server/host.h"
#include "reckon/server/log.h"
#include "reckon/server/rpc/service.h"
#include "reckon/server/store/redis_connection.h"

namespace reckon::server {
namespace {

constexpr std::chrono::milliseconds kDrainPoll(10);
// For the last statuses to leave, before what is still open is cancelled.
constexpr std::chrono::milliseconds kLastWords(100);

using Servers = std::vector<std::unique_ptr<grpc::Server>>;

absl::StatusOr<RedisConnection> RedisOf(const ServerOptions& options) {
  std::string password;
  if (!options.store_password_file.empty()) {
    RECKON_ASSIGN_OR_RETURN(password, ReadSettingFile(options.store_password_file));
    absl::StripTrailingAsciiWhitespace(&password);
  }
  return RedisConnection::To(options.store, password,
                             {options.store_tls_ca, options.store_tls_cert, options.store_tls_key},
                             options.store_timeout_s);
}

// By the XDG Base Directory Specification.
std::filesystem::path StateFolder() {
  const auto folder = [](const char* variable) {
    const char* value = std::getenv(variable);
    return std::filesystem::path(value != nullptr ? value : "");
  };
  if (folder("XDG_STATE_HOME").is_absolute()) return folder("XDG_STATE_HOME");
  return folder("HOME").is_absolute() ? folder("HOME") / ".local/state" : "/var/lib";
}

absl::StatusOr<std::unique_ptr<BlobStore>> LoadMapStore(const ServerOptions& options) {
  if (!options.map_dir.empty()) return MakeFolderBlobStore(options.map_dir);
  if (options.store == "memory") return MakeFolderBlobStore(StateFolder() / "reckon/maps");
  RECKON_ASSIGN_OR_RETURN(RedisConnection redis, RedisOf(options));
  return MakeRedisBlobStore(std::move(redis));
}

absl::StatusOr<std::optional<WatchRelay>> LoadRelay(const ServerOptions& options) {
  if (options.store == "memory") return std::nullopt;
  RECKON_ASSIGN_OR_RETURN(RedisConnection redis, RedisOf(options));
  return WatchRelay(std::move(redis));
}

absl::StatusOr<std::unique_ptr<Store>> LoadStore(const ServerOptions& options) {
  if (!(options.store_tls_ca.empty() && options.store_tls_cert.empty()) &&
      !options.store.starts_with("rediss://"))
    return absl::InvalidArgumentError("--store-tls-ca and --store-tls-cert need a rediss:// store");
  if (options.store == "memory")
    return MakeMemoryStore(options.checkpoint_ttl_s, static_cast<size_t>(options.memory_store_mib)
                                                         << 20);
  RECKON_ASSIGN_OR_RETURN(RedisConnection redis, RedisOf(options));
  std::unique_ptr<Store> store = MakeRedisStore(std::move(redis), options.checkpoint_ttl_s);
  // Tracking does not need the store, so the server starts all the same.
  if (const absl::Status status = store->Check(); absl::IsFailedPrecondition(status)) {
    LogError("store_unusable", {{"cause", std::string(status.message())},
                                {"advice", "sessions will not survive their replica"}});
  } else if (!status.ok()) {
    LogWarning("store_unavailable", {{"cause", std::string(status.message())}});
  }
  if (const std::string policy = store->OwnEvictionPolicy(); !policy.empty()) {
    LogWarning("store_drops_keys", {{"policy", policy},
                                    {"advice",
                                     "a full Redis will drop any tenant's sessions unseen; set "
                                     "maxmemory-policy to noeviction"}});
  }
  return store;
}

void WarnIfExposed(const ServerOptions& options) {
  if (IsLoopback(options.listen)) return;
  if (options.tokens_file.empty() && options.tls_client_ca.empty()) {
    LogWarning("no_authentication",
               {{"address", options.listen},
                {"advice", "anyone who can reach it may use it; see --tokens-file"}});
  } else if (options.tls_cert.empty()) {
    LogWarning("no_tls",
               {{"address", options.listen},
                {"advice", "tokens travel in the clear unless a proxy adds TLS; see --tls-cert"}});
  }
}

// Without a service, it answers health checks only.
absl::StatusOr<std::unique_ptr<grpc::Server>> Listen(
    const std::string& address, const std::shared_ptr<grpc::ServerCredentials>& credentials,
    grpc::Service* service, const Context& context, int& port) {
  const int keepalive_ms = static_cast<int>(1000 * context.options.keepalive_s);
  grpc::ServerBuilder builder;
  builder.AddListeningPort(address, credentials, &port);
  // UnpackMessage does both within bounds.
  builder.SetMaxReceiveMessageSize(service != nullptr ? -1 : 4096);
  builder.AddChannelArgument(GRPC_ARG_ENABLE_PER_MESSAGE_DECOMPRESSION, 0);
  builder.SetResourceQuota(context.transport.quota());
  // Otherwise a second server on the same port would silently take half the connections.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, keepalive_ms);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, keepalive_ms);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 1000);
  if (service != nullptr) builder.RegisterService(service);
  std::unique_ptr<grpc::Server> server = builder.BuildAndStart();
  if (!server)
    return absl::UnavailableError(
        "cannot listen on " + address +
        ": is it HOST:PORT and free, and do any TLS files belong together?");
  server->GetHealthCheckService()->SetServingStatus("reckon.v1.Odometry", true);
  return server;
}

void ServeUntilStopped(Context& context, Authentication& authentication,
                       const SignalSource& await_signal) {
  const double period_s = std::min(1.0, context.options.idle_timeout_s / 4);
  for (Signal signal = Signal::kNone; signal != Signal::kStop; signal = await_signal(period_s)) {
    const bool has_new_tokens =
        signal == Signal::kReload ? authentication.Reload() : authentication.ReloadSettled();
    for (StreamTable* table : {&context.streams, &context.watchers}) {
      if (has_new_tokens) table->CheckTokens();
      table->Tend(context.options.idle_timeout_s);
    }
    context.persister.RetryPendingWrites();
    context.maps.Tend();
  }
}

absl::Status Drain(Context& context, const Servers& servers) {
  const ServerOptions& options = context.options;
  LogInfo("stopping");
  // A call to the store that starts just in time must still end within the limit.
  const std::chrono::milliseconds limit(
      static_cast<int64_t>(1000 * std::max(options.drain_timeout_s - options.store_timeout_s,
                                           options.drain_timeout_s / 2)));
  for (const auto& server : servers) server->GetHealthCheckService()->Shutdown();
  const Clock::time_point deadline = Clock::now() + limit;
  context.persister.GiveUpAt(deadline);
  context.streams.Drain();
  context.watchers.Drain();
  // Shutdown closes the port at once, and then waits for every call, a health Watch included.
  std::vector<std::future<void>> closing;
  for (const auto& server : servers) {
    closing.push_back(std::async(std::launch::async, [&server, limit] {
      server->Shutdown(std::chrono::system_clock::now() + limit);
    }));
  }
  while (context.persister.has_pending_writes() || !context.streams.empty() ||
         (context.open_calls > 0 && Clock::now() < deadline)) {
    context.persister.RetryPendingWrites();
    std::this_thread::sleep_for(context.persister.has_pending_writes() ? 10 * kDrainPoll
                                                                       : kDrainPoll);
  }
  context.maps.Stop();
  for (size_t i = 0; i < servers.size(); ++i) {
    if (closing[i].wait_for(kLastWords) == std::future_status::timeout)
      grpc_server_cancel_all_calls(servers[i]->c_server());
  }
  if (const int count = context.persister.unstored_sessions(); count > 0) {
    return absl::DataLossError(absl::StrCat("the store was unavailable, so ", count,
                                            " sessions did not get their last checkpoint"));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status RunServer(ServerOptions options, const SignalSource& await_signal) {
  WarnIfExposed(options);
  if (options.limits.max_session_mib == 0)
    options.limits.max_session_mib = DefaultSessionMib(options, AvailableMemory());
  Authentication authentication(options);
  RECKON_RETURN_IF_ERROR(authentication.Load());
  RECKON_ASSIGN_OR_RETURN(std::unique_ptr<Store> store, LoadStore(options));
  RECKON_ASSIGN_OR_RETURN(std::unique_ptr<BlobStore> map_store, LoadMapStore(options));
  RECKON_ASSIGN_OR_RETURN(std::optional<WatchRelay> relay, LoadRelay(options));

  Context context(options, authentication, std::move(store), std::move(map_store), std::move(relay),
                  options.workers > 0 ? options.workers : AvailableCpus());
  context.metrics.SetWorkers(context.pool.size());
  RECKON_ASSIGN_OR_RETURN(
      const int metrics_port,
      options.metrics_listen == "off" ? 0 : context.metrics.Listen(options.metrics_listen));

  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  const std::unique_ptr<grpc::Service> service = MakeService(context);
  Servers servers;
  int port = 0;
  int health_port = 0;
  RECKON_ASSIGN_OR_RETURN(
      servers.emplace_back(),
      Listen(options.listen, authentication.credentials(), service.get(), context, port));
  if (!options.health_listen.empty()) {
    RECKON_ASSIGN_OR_RETURN(servers.emplace_back(),
                            Listen(options.health_listen, grpc::InsecureServerCredentials(),
                                   nullptr, context, health_port));
  }
  LogInfo("listening", {{"address", options.listen},
                        {"port", std::to_string(port)},
                        {"metrics_port", std::to_string(metrics_port)},
                        {"health_port", std::to_string(health_port)},
                        {"workers", std::to_string(context.pool.size())},
                        {"session_mib", std::to_string(options.limits.max_session_mib)}});

  ServeUntilStopped(context, authentication, await_signal);
  return Drain(context, servers);
}

}  // namespace reckon::server
