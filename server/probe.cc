#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/grpcpp.h>

#include <future>

#include "reckon/server/server.h"

namespace reckon::server {

absl::Status ProbeHealth(const ServerOptions& options) {
  const std::string& address =
      options.health_listen.empty() ? options.listen : options.health_listen;
  const bool on_all_interfaces = address.starts_with("0.0.0.0:") || address.starts_with("[::]:");
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  grpc::GenericStub stub(grpc::CreateCustomChannel(
      on_all_interfaces ? "127.0.0.1" + address.substr(address.rfind(':')) : address,
      grpc::InsecureChannelCredentials(), arguments));
  grpc::ClientContext call;
  call.set_deadline(std::chrono::system_clock::now() + std::chrono::seconds(3));
  grpc::Slice empty;
  const grpc::ByteBuffer request(&empty, 1);
  grpc::ByteBuffer reply;
  std::promise<grpc::Status> done;
  stub.UnaryCall(&call, "/grpc.health.v1.Health/Check", {}, &request, &reply,
                 [&done](const grpc::Status& status) { done.set_value(status); });
  const grpc::Status status = done.get_future().get();
  grpc::Slice bytes;
  // Field 1 is 1, which means SERVING.
  const bool serving = status.ok() && reply.DumpToSingleSlice(&bytes).ok() &&
                       std::string(bytes.begin(), bytes.end()) == "\x08\x01";
  return serving ? absl::OkStatus()
                 : absl::UnavailableError("not serving: " + status.error_message());
}

}  // namespace reckon::server
