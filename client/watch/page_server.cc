#include "reckon/client/watch/page_server.h"

#include <arpa/inet.h>
#include <microhttpd.h>

#include <random>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "page_assets.h"
#include "watch_assets.h"

namespace reckon::watch {
namespace {

constexpr unsigned kMaxIdleS = 30;

std::string SecretRoot() {
  std::random_device random;
  return absl::StrFormat("/%08x%08x%08x%08x/", random(), random(), random(), random());
}

MHD_Result AnswerRequest(void* server, MHD_Connection* connection, const char* path,
                         const char* method, const char* /*version*/, const char* /*body*/,
                         size_t* /*body_size*/, void** /*state*/) {
  if (std::string_view(method) != "GET") return MHD_NO;
  const char* id = MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, "session");
  PageServer::Answer answer = static_cast<PageServer*>(server)->Get(path, id != nullptr ? id : "");
  const std::unique_ptr<MHD_Response, decltype(&MHD_destroy_response)> response(
      MHD_create_response_from_buffer(answer.body.size(), answer.body.data(),
                                      MHD_RESPMEM_MUST_COPY),
      MHD_destroy_response);
  if (!response) return MHD_NO;
  for (const auto& [name, value] :
       {std::pair{"Content-Type", answer.type},
        {"Cache-Control", "no-store"},
        {"X-Content-Type-Options", "nosniff"},
        {"Content-Security-Policy", "default-src 'self'; img-src data:; frame-ancestors 'none'"}})
    MHD_add_response_header(response.get(), name, value);
  return MHD_queue_response(connection, answer.status, response.get());
}

}  // namespace

PageServer::PageServer(const client::Client& client, const std::string& first_id)
    : model_(client, first_id), root_(SecretRoot()) {}

absl::StatusOr<std::unique_ptr<PageServer>> PageServer::Start(const client::Client& client,
                                                              const std::string& first_id,
                                                              int port) {
  auto server = std::make_unique<PageServer>(client, first_id);
  sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
  MHD_Daemon* daemon = MHD_start_daemon(
      MHD_USE_AUTO_INTERNAL_THREAD | MHD_USE_ITC, 0, nullptr, nullptr, AnswerRequest, server.get(),
      MHD_OPTION_SOCK_ADDR, &address, MHD_OPTION_CONNECTION_TIMEOUT, kMaxIdleS, MHD_OPTION_END);
  if (daemon == nullptr)
    return absl::UnavailableError(
        absl::StrCat("cannot serve the page on port ", port, ": is it free?"));
  server->daemon_.reset(daemon, MHD_stop_daemon);
  server->url_ = absl::StrCat(
      "http://127.0.0.1:", MHD_get_daemon_info(daemon, MHD_DAEMON_INFO_BIND_PORT)->port,
      server->root_);
  return server;
}

PageServer::Answer PageServer::Get(const std::string& path, const std::string& session_id) {
  if (path == root_) {
    return {MHD_HTTP_OK, "text/html; charset=utf-8",
            absl::StrReplaceAll(kWatchPage, {{"<!-- space -->", report::kSpaceFigure}})};
  }
  if (path == root_ + "style.css")
    return {MHD_HTTP_OK, "text/css", absl::StrCat(report::kPageStyle, kWatchStyle)};
  if (path == root_ + "script.js")
    return {MHD_HTTP_OK, "text/javascript; charset=utf-8",
            absl::StrCat(report::kSpaceScript, kWatchScript)};
  if (path == root_ + "state") return {MHD_HTTP_OK, "application/json", model_.State(session_id)};
  return {MHD_HTTP_NOT_FOUND, "text/plain", "Open the whole address that the command printed.\n"};
}

}  // namespace reckon::watch
