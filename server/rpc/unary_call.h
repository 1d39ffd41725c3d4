#pragma once

#include <functional>

#include "reckon/server/rpc/caller.h"

namespace reckon::server {

// A call with one request and one response. Its messages live until `finish` is called.
template <typename Request, typename Response>
struct UnaryCall {
  grpc::CallbackServerContext& call;
  const Tenant& tenant;
  const Request& request;
  Response& response;
  std::function<void(absl::Status)> finish;
};

// Of a list, for the one that was asked for.
inline absl::StatusOr<int> PageSizeOf(int asked) {
  constexpr int kDefaultPageSize = 100;
  constexpr int kMaxPageSize = 1000;
  if (asked < 0) return absl::InvalidArgumentError("page_size: must not be negative");
  return asked == 0 ? kDefaultPageSize : std::min(asked, kMaxPageSize);
}

// What is not particular to a method's messages.
struct UnaryMethod {
  using Any = UnaryCall<google::protobuf::Message, google::protobuf::Message>;

  const char* name;
  std::unique_ptr<google::protobuf::Message> request;
  std::unique_ptr<google::protobuf::Message> response;
  // Runs at once for a known caller's valid request.
  std::function<void(const Any&)> handler;
};

// The reactor lives until gRPC is done with it.
BytesReactor* StartUnaryCall(grpc::CallbackServerContext& call, UnaryMethod method,
                             Context& context);

template <typename Request, typename Response>
BytesReactor* StartUnaryCall(grpc::CallbackServerContext& call, const char* name,
                             void (*handler)(const UnaryCall<Request, Response>&, Context&),
                             Context& context) {
  const auto typed = [handler, &context](const UnaryMethod::Any& any) {
    handler({any.call, any.tenant, static_cast<const Request&>(any.request),
             static_cast<Response&>(any.response), any.finish},
            context);
  };
  return StartUnaryCall(
      call, {name, std::make_unique<Request>(), std::make_unique<Response>(), typed}, context);
}

}  // namespace reckon::server
