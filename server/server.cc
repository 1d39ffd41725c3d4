#include "reckon/server/server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/health_check_service_interface.h>

#include "reckon/server/log.h"
#include "reckon/server/service.h"

namespace reckon::server {
namespace {

constexpr auto kShutdownDeadline = std::chrono::seconds(5);

void ExpireIdleStreams(const std::stop_token& stop, Context& context) {
  const double timeout_s = context.options.idle_timeout_s;
  const std::chrono::duration<double> period(std::min(1.0, timeout_s / 4));
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any never;
  while (!never.wait_for(lock, stop, period, [&stop] { return stop.stop_requested(); })) {
    context.sessions.EndIdleStreams(timeout_s);
  }
}

}  // namespace

absl::Status RunServer(const ServerOptions& options, const std::function<void()>& wait_for_stop) {
  Context context(options, options.workers > 0
                               ? options.workers
                               : static_cast<int>(std::thread::hardware_concurrency()));
  absl::StatusOr<int> metrics_port = 0;
  if (options.metrics_listen != "off")
    metrics_port = context.metrics.Listen(options.metrics_listen);
  if (!metrics_port.ok()) return metrics_port.status();

  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  const std::unique_ptr<grpc::Service> service = MakeService(context);
  grpc::ServerBuilder builder;
  int port = 0;
  builder.AddListeningPort(options.listen, grpc::InsecureServerCredentials(), &port);
  builder.SetMaxReceiveMessageSize(options.limits.max_message_mib << 20);
  // Otherwise a second server on the same port would silently take half the connections.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.RegisterService(service.get());
  const std::unique_ptr<grpc::Server> server = builder.BuildAndStart();
  if (!server)
    return absl::UnavailableError("cannot listen on " + options.listen +
                                  ": is it HOST:PORT, and free?");
  server->GetHealthCheckService()->SetServingStatus("reckon.v1.Odometry", true);
  LogInfo("listening", {{"address", options.listen},
                        {"port", std::to_string(port)},
                        {"metrics_port", std::to_string(*metrics_port)},
                        {"workers", std::to_string(context.pool.size())}});

  const std::jthread janitor(ExpireIdleStreams, std::ref(context));
  wait_for_stop();

  LogInfo("stopping");
  server->GetHealthCheckService()->Shutdown();
  context.sessions.EndAllStreams();
  server->Shutdown(std::chrono::system_clock::now() + kShutdownDeadline);
  return absl::OkStatus();
}

}  // namespace reckon::server
