#pragma once

#include <chrono>
#include <memory>

#include "reckon/client/client.h"
#include "reckon/v1/odometry.grpc.pb.h"

// The gRPC side of the client library. Not installed.
namespace reckon::client {

// One connection to a server, with the options that every call on it carries. Thread-safe.
class Channel {
 public:
  using TrackCall = grpc::ClientReaderWriter<grpc::ByteBuffer, v1::TrackResponse>;

  Channel(ClientOptions options, const std::shared_ptr<grpc::ChannelInterface>& channel)
      : options_(std::move(options)), channel_(channel), stub_(v1::Odometry::NewStub(channel)) {}

  // A client that owns a connected socket, and cannot reconnect.
  static Client OverSocket(int socket);

  const ClientOptions& options() const { return options_; }
  v1::Odometry::Stub& stub() const { return *stub_; }

  // For one call. A timeout of 0 is none.
  std::unique_ptr<grpc::ClientContext> NewContext(double timeout_s) const;
  // The stub's Track, for requests that are already serialized.
  std::unique_ptr<TrackCall> Track(grpc::ClientContext& context) const;

 private:
  ClientOptions options_;
  std::shared_ptr<grpc::ChannelInterface> channel_;
  std::unique_ptr<v1::Odometry::Stub> stub_;
};

inline absl::Status FromGrpc(const grpc::Status& status) {
  return {static_cast<absl::StatusCode>(status.error_code()), status.error_message()};
}

absl::StatusOr<std::unique_ptr<TrackSession>> OpenTrackSession(
    std::shared_ptr<const Channel> channel, const v1::OpenSession& open);

}  // namespace reckon::client
