#include "reckon/server/server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/health_check_service_interface.h>

#include "absl/strings/ascii.h"
#include "reckon/core/base/field_error.h"
#include "reckon/server/host.h"
#include "reckon/server/log.h"
#include "reckon/server/rpc/service.h"

namespace reckon::server {
namespace {

void ExpireIdleStreams(const std::stop_token& stop, Context& context) {
  const double timeout_s = context.options.idle_timeout_s;
  const std::chrono::duration<double> period(std::min(1.0, timeout_s / 4));
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any never;
  while (!never.wait_for(lock, stop, period, [&stop] { return stop.stop_requested(); }))
    context.sessions.EndIdleStreams(timeout_s);
}

absl::StatusOr<Tenants> LoadTenants(const ServerOptions& options) {
  if (options.tokens_file.empty()) return Tenants();
  RECKON_ASSIGN_OR_RETURN(const std::string text, ReadSettingFile(options.tokens_file));
  absl::StatusOr<Tenants> tenants = Tenants::Parse(text);
  if (!tenants.ok())
    return absl::InvalidArgumentError(options.tokens_file + ": " +
                                      std::string(tenants.status().message()));
  return tenants;
}

absl::StatusOr<std::unique_ptr<Store>> LoadStore(const ServerOptions& options) {
  if (options.store == "memory")
    return MakeMemoryStore(options.checkpoint_ttl_s, static_cast<size_t>(options.memory_store_mib)
                                                         << 20);
  std::string password;
  if (!options.store_password_file.empty()) {
    RECKON_ASSIGN_OR_RETURN(password, ReadSettingFile(options.store_password_file));
    absl::StripTrailingAsciiWhitespace(&password);
  }
  return MakeRedisStore(options.store, password, options.checkpoint_ttl_s, options.store_timeout_s);
}

absl::StatusOr<std::shared_ptr<grpc::ServerCredentials>> LoadCredentials(
    const ServerOptions& options) {
  if (options.tls_cert.empty()) return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions tls;
  auto& identity = tls.pem_key_cert_pairs.emplace_back();
  RECKON_ASSIGN_OR_RETURN(identity.cert_chain, ReadSettingFile(options.tls_cert));
  RECKON_ASSIGN_OR_RETURN(identity.private_key, ReadSettingFile(options.tls_key));
  if (!options.tls_client_ca.empty()) {
    RECKON_ASSIGN_OR_RETURN(tls.pem_root_certs, ReadSettingFile(options.tls_client_ca));
    tls.client_certificate_request = GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY;
  }
  return grpc::SslServerCredentials(tls);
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
    grpc::Service* service, const ServerOptions& options, int& port) {
  const int keepalive_ms = static_cast<int>(1000 * options.keepalive_s);
  grpc::ServerBuilder builder;
  builder.AddListeningPort(address, credentials, &port);
  builder.SetMaxReceiveMessageSize(service != nullptr ? options.limits.max_message_mib << 20
                                                      : 4096);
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

}  // namespace

absl::Status RunServer(const ServerOptions& options, const std::function<void()>& wait_for_stop) {
  WarnIfExposed(options);
  RECKON_ASSIGN_OR_RETURN(Tenants tenants, LoadTenants(options));
  RECKON_ASSIGN_OR_RETURN(std::unique_ptr<Store> store, LoadStore(options));
  RECKON_ASSIGN_OR_RETURN(const auto credentials, LoadCredentials(options));

  Context context(options, std::move(tenants), std::move(store),
                  options.workers > 0 ? options.workers : AvailableCpus());
  context.metrics.SetWorkers(context.pool.size());
  RECKON_ASSIGN_OR_RETURN(
      const int metrics_port,
      options.metrics_listen == "off" ? 0 : context.metrics.Listen(options.metrics_listen));

  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  const std::unique_ptr<grpc::Service> service = MakeService(context);
  std::vector<std::unique_ptr<grpc::Server>> servers;
  int port = 0;
  int health_port = 0;
  RECKON_ASSIGN_OR_RETURN(servers.emplace_back(),
                          Listen(options.listen, credentials, service.get(), options, port));
  if (!options.health_listen.empty()) {
    RECKON_ASSIGN_OR_RETURN(servers.emplace_back(),
                            Listen(options.health_listen, grpc::InsecureServerCredentials(),
                                   nullptr, options, health_port));
  }
  LogInfo("listening", {{"address", options.listen},
                        {"port", std::to_string(port)},
                        {"metrics_port", std::to_string(metrics_port)},
                        {"health_port", std::to_string(health_port)},
                        {"workers", std::to_string(context.pool.size())}});

  const std::jthread janitor(ExpireIdleStreams, std::ref(context));
  wait_for_stop();

  LogInfo("stopping");
  // A call to the store that starts just in time must still end within the limit.
  const std::chrono::milliseconds limit(
      static_cast<int64_t>(1000 * std::max(options.drain_timeout_s - options.store_timeout_s,
                                           options.drain_timeout_s / 2)));
  for (const auto& server : servers) server->GetHealthCheckService()->Shutdown();
  context.keeper.GiveUpAt(Clock::now() + limit);
  const auto deadline = std::chrono::system_clock::now() + limit;
  context.sessions.Drain();
  for (const auto& server : servers) server->Shutdown(deadline);
  return absl::OkStatus();
}

}  // namespace reckon::server
