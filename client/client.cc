#include "reckon/client/client.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/create_channel_posix.h>
#include <grpcpp/security/credentials.h>

#include <algorithm>

#include "reckon/client/channel.h"
#include "reckon/client/map_pages.h"

namespace reckon::client {
namespace {

grpc::ChannelArguments Arguments() {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  return arguments;
}

grpc::ChannelArguments ArgumentsOverNetwork() {
  grpc::ChannelArguments arguments = Arguments();
  // Otherwise all channels to one address share a connection.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 10'000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 10'000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  return arguments;
}

}  // namespace

Client Channel::OverSocket(int socket, std::stop_token stop) {
  // Without pings, which a pause of this process would leave unanswered.
  const Connection connection =
      grpc::CreateCustomInsecureChannelFromFd("localhost", socket, Arguments());
  return Client(std::make_shared<Channel>(
      ClientOptions{.reconnect_timeout_s = 0, .max_resend_bytes = 0, .stop = std::move(stop)},
      [connection] { return connection; }));
}

absl::StatusOr<Client> Client::Connect(const ClientOptions& options) {
  if (std::ranges::any_of(options.token, [](char c) { return c <= ' ' || c > '~'; })) {
    return absl::InvalidArgumentError("a token is one word of printable ASCII");
  }
  if (options.client_certificate.empty() != options.client_key.empty()) {
    return absl::InvalidArgumentError("a client certificate and its key go together");
  }
  const auto credentials = UsesTls(options)
                               ? grpc::SslCredentials({options.ca_certificate, options.client_key,
                                                       options.client_certificate})
                               : grpc::InsecureChannelCredentials();
  const auto channel = std::make_shared<Channel>(options, [address = options.address, credentials] {
    return grpc::CreateCustomChannel(address, credentials, ArgumentsOverNetwork());
  });
  if (absl::Status status = channel->AwaitShared(options.timeout_s); !status.ok()) return status;
  return Client(channel);
}

absl::StatusOr<std::unique_ptr<TrackSession>> Client::Open(const v1::OpenSession& open) const {
  return OpenTrackSession(channel_, open);
}

absl::StatusOr<v1::SolveRelativePosesResponse> Client::SolveRelativePoses(
    const v1::SolveRelativePosesRequest& request, double timeout_s) const {
  return channel_->AskAtLength(&v1::Odometry::Stub::SolveRelativePoses, request, timeout_s);
}

absl::StatusOr<v1::SolveAbsolutePosesResponse> Client::SolveAbsolutePoses(
    const v1::SolveAbsolutePosesRequest& request, double timeout_s) const {
  return channel_->AskAtLength(&v1::Odometry::Stub::SolveAbsolutePoses, request, timeout_s);
}

absl::StatusOr<v1::Session> Client::GetSession(const std::string& id) const {
  v1::GetSessionRequest request;
  request.set_session_id(id);
  return channel_->Ask(&v1::Odometry::Stub::GetSession, request);
}

absl::StatusOr<std::vector<v1::Session>> Client::ListSessions() const {
  std::vector<v1::Session> sessions;
  v1::ListSessionsRequest request;
  do {
    const auto page = channel_->Ask(&v1::Odometry::Stub::ListSessions, request);
    if (!page.ok()) return page.status();
    sessions.insert(sessions.end(), page->sessions().begin(), page->sessions().end());
    request.set_page_token(page->next_page_token());
  } while (!request.page_token().empty());
  return sessions;
}

absl::StatusOr<v1::GetMapResponse> Client::GetMap(const std::string& id) const {
  return JoinMapPages(MapOfSession(id), [this](const Channel::UnaryCall& call) {
    return channel_->Call(channel_->options().timeout_s, call);
  });
}

absl::StatusOr<v1::GetMapResponse> Client::GetSavedMap(const std::string& name,
                                                       uint32_t version) const {
  v1::GetMapRequest request;
  request.mutable_map()->set_name(name);
  request.mutable_map()->set_version(version);
  // The server may have to load it first.
  return JoinMapPages(request,
                      [this](const Channel::UnaryCall& call) { return channel_->Call(0, call); });
}

absl::Status Client::DeleteSession(const std::string& id) const {
  v1::DeleteSessionRequest request;
  request.set_session_id(id);
  return channel_->Ask(&v1::Odometry::Stub::DeleteSession, request).status();
}

}  // namespace reckon::client
