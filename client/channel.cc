#include "reckon/client/channel.h"

#include <algorithm>

namespace reckon::client {
namespace {

// Enough to get past a balancer's dead replicas, and soon over when there is no other.
constexpr int kNewConnections = 3;
constexpr double kStopCheckS = 0.1;

std::chrono::system_clock::time_point After(double seconds) {
  return std::chrono::system_clock::now() +
         std::chrono::microseconds(static_cast<int64_t>(seconds * 1e6));
}

}  // namespace

bool UsesTls(const ClientOptions& options) {
  return options.tls ||
         !(options.ca_certificate + options.client_certificate + options.client_key).empty();
}

absl::Status Channel::CheckStop() const {
  if (!options_.stop.stop_requested()) return absl::OkStatus();
  return absl::CancelledError("stopped without waiting for the server");
}

Channel::Connection Channel::Shared() const {
  const std::lock_guard lock(mutex_);
  return shared_;
}

std::unique_ptr<CallContext> Channel::NewContext(double timeout_s) const {
  auto context = std::make_unique<CallContext>(options_.stop);
  if (timeout_s > 0) context->set_deadline(After(timeout_s));
  if (!options_.token.empty()) context->AddMetadata("authorization", "Bearer " + options_.token);
  return context;
}

absl::Status Channel::Await(const Connection& connection, double timeout_s) const {
  const auto deadline = After(timeout_s);
  do {
    if (absl::Status stopped = CheckStop(); !stopped.ok()) return stopped;
    if (connection->WaitForConnected(std::min(deadline, After(kStopCheckS))))
      return absl::OkStatus();
  } while (After(0) < deadline);
  return absl::UnavailableError("cannot connect to a server at " + options_.address +
                                (UsesTls(options_) ? " with TLS" : " without TLS"));
}

absl::StatusOr<Channel::Connection> Channel::Connect(double timeout_s) const {
  Connection connection = connect_();
  if (connection == Shared()) return connection;
  if (absl::Status status = Await(connection, timeout_s); !status.ok()) return status;
  return connection;
}

absl::Status Channel::CallOver(const Connection& connection, double timeout_s,
                               const UnaryCall& call) const {
  v1::Odometry::Stub stub(connection);
  const absl::Status status = FromGrpc(call(stub, *NewContext(timeout_s)));
  return status.ok() || CheckStop().ok() ? status : CheckStop();
}

absl::Status Channel::Call(double timeout_s, const UnaryCall& call) const {
  return CallAgainWhile(
      [](const absl::Status& status) {
        return absl::IsUnavailable(status) || absl::IsDeadlineExceeded(status);
      },
      timeout_s, call);
}

absl::Status Channel::CallAgainWhile(bool (*blames_replica)(const absl::Status&), double timeout_s,
                                     const UnaryCall& call) const {
  absl::Status status = CallOver(Shared(), timeout_s, call);
  const int tries = options_.reconnect_timeout_s > 0 ? kNewConnections : 0;
  for (int i = 0; i < tries && blames_replica(status); ++i) {
    const absl::StatusOr<Connection> connection = Connect(kFirstConnectTimeoutS);
    if (!connection.ok()) continue;
    status = CallOver(*connection, timeout_s, call);
    const std::lock_guard lock(mutex_);
    shared_ = *connection;
  }
  return status;
}

std::unique_ptr<Channel::TrackCall> Channel::Track(const Connection& connection,
                                                   grpc::ClientContext& context) {
  // A proxy may lose the status of a stream, so it is asked for in a last reply too.
  context.AddMetadata("reckon-ending", "reply");
  using grpc::internal::RpcMethod;
  return std::unique_ptr<TrackCall>(
      grpc::internal::ClientReaderWriterFactory<grpc::ByteBuffer, v1::TrackResponse>::Create(
          connection.get(), RpcMethod("/reckon.v1.Odometry/Track", RpcMethod::BIDI_STREAMING),
          &context));
}

}  // namespace reckon::client
