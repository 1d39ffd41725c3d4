#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <mutex>

#include "reckon/client/client.h"
#include "reckon/v1/odometry.grpc.pb.h"

// The gRPC side of the client library. Not installed.
namespace reckon::client {

// The context of one call, which ClientOptions::stop cancels.
class CallContext : public grpc::ClientContext {
 public:
  explicit CallContext(const std::stop_token& stop) : on_stop_(stop, [this] { TryCancel(); }) {}

 private:
  std::stop_callback<std::function<void()>> on_stop_;
};

// The way to a server, with the options that every call on it carries. Thread-safe.
class Channel {
 public:
  using Connection = std::shared_ptr<grpc::ChannelInterface>;
  using TrackCall = grpc::ClientReaderWriter<grpc::ByteBuffer, v1::TrackResponse>;
  using UnaryCall = std::function<grpc::Status(v1::Odometry::Stub&, grpc::ClientContext&)>;
  template <typename Request, typename Response>
  using Method = grpc::Status (v1::Odometry::Stub::*)(grpc::ClientContext*, const Request&,
                                                      Response*);

  // Both messages must outlive the result.
  template <typename Request, typename Response>
  static UnaryCall Bind(Method<Request, Response> method, const Request& request,
                        Response& response) {
    return [method, &request, &response](auto& stub, auto& context) {
      return (stub.*method)(&context, request, &response);
    };
  }

  // A frozen replica's kernel still accepts connections, so the first tries do not wait long.
  static constexpr double kFirstConnectTimeoutS = 1;

  Channel(ClientOptions options, std::function<Connection()> connect)
      : options_(std::move(options)), connect_(std::move(connect)), shared_(connect_()) {}

  // A client that owns a connected socket, and cannot reconnect.
  static Client OverSocket(int socket, std::stop_token stop = {});

  const ClientOptions& options() const { return options_; }
  // kCancelled once the options' `stop` is.
  absl::Status CheckStop() const;

  // For one call. A timeout of 0 is none.
  std::unique_ptr<CallContext> NewContext(double timeout_s) const;
  // kUnavailable unless the connection that Call uses is made in time.
  absl::Status AwaitShared(double timeout_s) const { return Await(Shared(), timeout_s); }

  // Over the shared connection. If its replica is gone or does not answer, a new connection takes
  // its place, and the call is repeated.
  absl::Status Call(double timeout_s, const UnaryCall& call) const;
  // The same for one of the stub's methods, within the options' timeout.
  template <typename Request, typename Response>
  absl::StatusOr<Response> Ask(Method<Request, Response> method, const Request& request) const {
    Response response;
    const absl::Status status = Call(options_.timeout_s, Bind(method, request, response));
    return status.ok() ? absl::StatusOr<Response>(std::move(response)) : status;
  }
  // For a call that may well take as long as its caller allows, and so is not repeated when
  // overdue.
  template <typename Request, typename Response>
  absl::StatusOr<Response> AskAtLength(Method<Request, Response> method, const Request& request,
                                       double timeout_s) const {
    Response response;
    const absl::Status status =
        CallAgainWhile(absl::IsUnavailable, timeout_s, Bind(method, request, response));
    return status.ok() ? absl::StatusOr<Response>(std::move(response)) : status;
  }
  // Once, over this connection.
  absl::Status CallOver(const Connection& connection, double timeout_s,
                        const UnaryCall& call) const;

  // A new connection. Through a balancer of connections it may lead to another replica, and it
  // shares no proxy's limit of streams.
  absl::StatusOr<Connection> Connect(double timeout_s) const;

  // The stub's Track, for requests that are already serialized.
  static std::unique_ptr<TrackCall> Track(const Connection& connection,
                                          grpc::ClientContext& context);

 private:
  Connection Shared() const;
  absl::Status CallAgainWhile(bool (*blames_replica)(const absl::Status&), double timeout_s,
                              const UnaryCall& call) const;
  absl::Status Await(const Connection& connection, double timeout_s) const;

  ClientOptions options_;
  std::function<Connection()> connect_;
  mutable std::mutex mutex_;
  mutable Connection shared_;
};

bool UsesTls(const ClientOptions& options);

// How a stream ends when its replica, or a proxy before it, goes away, or when it was idle.
inline bool IsBroken(const absl::Status& status) {
  return absl::IsUnavailable(status) || absl::IsCancelled(status) || absl::IsInternal(status) ||
         absl::IsUnknown(status) || absl::IsDeadlineExceeded(status);
}

inline absl::Status FromGrpc(const grpc::Status& status) {
  return {static_cast<absl::StatusCode>(status.error_code()), status.error_message()};
}

absl::StatusOr<std::unique_ptr<TrackSession>> OpenTrackSession(
    std::shared_ptr<const Channel> channel, const v1::OpenSession& open);

}  // namespace reckon::client
