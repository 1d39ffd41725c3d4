#include "reckon/server/metrics_endpoint.h"

#include <microhttpd.h>
#include <netdb.h>

#include <string_view>

#include "absl/strings/numbers.h"
#include "reckon/server/fatal_signal.h"

namespace reckon::server {
namespace {

// One host cannot take every connection from Prometheus.
constexpr unsigned kMaxConnections = 512;
constexpr unsigned kMaxConnectionsOfAHost = 256;
constexpr unsigned kMaxSilenceS = 10;

MHD_Result Respond(MHD_Connection* connection, unsigned status, std::string body) {
  const std::unique_ptr<MHD_Response, decltype(&MHD_destroy_response)> response(
      MHD_create_response_from_buffer(body.size(), body.data(), MHD_RESPMEM_MUST_COPY),
      MHD_destroy_response);
  if (!response) return MHD_NO;
  MHD_add_response_header(response.get(), MHD_HTTP_HEADER_CONTENT_TYPE,
                          "text/plain; version=0.0.4; charset=utf-8");
  MHD_add_response_header(response.get(), MHD_HTTP_HEADER_ALLOW, "GET, HEAD");
  return MHD_queue_response(connection, status, response.get());
}

// It answers as soon as the headers are in, so no body is read and the connection then closes.
MHD_Result AnswerHttp(void* page, MHD_Connection* connection, const char* path, const char* method,
                      const char* /*version*/, const char* /*body*/, size_t* /*body_size*/,
                      void** /*state*/) {
  ReserveSignalStack();
  if (std::string_view(path) != "/metrics")
    return Respond(connection, MHD_HTTP_NOT_FOUND, "The metrics are at /metrics.\n");
  if (std::string_view(method) != "GET" && std::string_view(method) != "HEAD")
    return Respond(connection, MHD_HTTP_METHOD_NOT_ALLOWED, "Use GET.\n");
  try {
    return Respond(connection, MHD_HTTP_OK, (*static_cast<std::function<std::string()>*>(page))());
  } catch (const std::exception&) {
    return MHD_NO;
  }
}

// Null if it is malformed or unknown.
std::shared_ptr<addrinfo> ResolveListener(const std::string& address) {
  const size_t colon = address.rfind(':');
  std::string host = colon == std::string::npos ? "" : address.substr(0, colon);
  std::erase_if(host, [](char c) { return c == '[' || c == ']'; });
  int port = 0;
  if (!absl::SimpleAtoi(address.substr(colon + 1), &port) || port < 0 || port > 65535)
    return nullptr;
  // A name with both kinds of address, such as localhost, is served on IPv4.
  for (const int family : {AF_INET, AF_INET6}) {
    const addrinfo hints{.ai_flags = AI_PASSIVE, .ai_family = family, .ai_socktype = SOCK_STREAM};
    addrinfo* found = nullptr;
    if (getaddrinfo(host.empty() ? nullptr : host.c_str(), std::to_string(port).c_str(), &hints,
                    &found) == 0)
      return {found, freeaddrinfo};
  }
  return nullptr;
}

}  // namespace

MetricsEndpoint::~MetricsEndpoint() {
  if (daemon_ != nullptr) MHD_stop_daemon(daemon_);
}

absl::StatusOr<int> MetricsEndpoint::Listen(const std::string& address) {
  if (const std::shared_ptr<addrinfo> found = ResolveListener(address)) {
    unsigned flags = MHD_USE_AUTO_INTERNAL_THREAD | MHD_USE_ITC;
    if (found->ai_family == AF_INET6) flags |= MHD_USE_DUAL_STACK;
    daemon_ = MHD_start_daemon(flags, 0, nullptr, nullptr, AnswerHttp, &page_, MHD_OPTION_SOCK_ADDR,
                               found->ai_addr,                                              //
                               MHD_OPTION_CONNECTION_LIMIT, kMaxConnections,                //
                               MHD_OPTION_PER_IP_CONNECTION_LIMIT, kMaxConnectionsOfAHost,  //
                               MHD_OPTION_CONNECTION_TIMEOUT, kMaxSilenceS, MHD_OPTION_END);
  }
  if (daemon_ == nullptr) {
    return absl::UnavailableError("cannot serve metrics on " + address +
                                  ": is it HOST:PORT, and free?");
  }
  return MHD_get_daemon_info(daemon_, MHD_DAEMON_INFO_BIND_PORT)->port;
}

}  // namespace reckon::server
