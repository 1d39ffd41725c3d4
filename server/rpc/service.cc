#include "reckon/server/rpc/service.h"

#include "reckon/server/rpc/batch.h"
#include "reckon/server/rpc/track_stream.h"
#include "reckon/server/wire/parse_message.h"
#include "reckon/v1/odometry.grpc.pb.h"

namespace reckon::server {
namespace {

constexpr int kDefaultPageSize = 100;
constexpr int kMaxPageSize = 1000;

// Every method takes bytes, so that a request is parsed only for a known caller and within limits.
using v1::Odometry;
using CallbackService =
    Odometry::WithRawCallbackMethod_Track<Odometry::WithRawCallbackMethod_SolveRelativePoses<
        Odometry::WithRawCallbackMethod_GetSession<Odometry::WithRawCallbackMethod_ListSessions<
            Odometry::WithRawCallbackMethod_DeleteSession<Odometry::Service>>>>>;

class Service final : public CallbackService {
 public:
  explicit Service(Context& context) : context_(context) {}

  TrackReactor* Track(grpc::CallbackServerContext* call) override {
    return StartTrackStream(*call, Authenticate(*call), context_);
  }

  grpc::ServerUnaryReactor* SolveRelativePoses(grpc::CallbackServerContext* call,
                                               const grpc::ByteBuffer* in,
                                               grpc::ByteBuffer* out) override {
    return Answer<v1::SolveRelativePosesRequest, v1::SolveRelativePosesResponse>(
        "SolveRelativePoses", *call, *in, *out,
        [&](const Tenant& /*tenant*/, const auto* request, auto* response, const Finish& finish) {
          StartBatch(*call, *request, *response, context_, finish);
        });
  }

  grpc::ServerUnaryReactor* GetSession(grpc::CallbackServerContext* call,
                                       const grpc::ByteBuffer* in, grpc::ByteBuffer* out) override {
    return Answer<v1::GetSessionRequest, v1::Session>(
        "GetSession", *call, *in, *out,
        [&](const Tenant& tenant, const auto* request, auto* response, const Finish& finish) {
          context_.keeper.Get({tenant.name, request->session_id()},
                              [response, finish](const absl::StatusOr<v1::Session>& session) {
                                if (session.ok()) *response = *session;
                                finish(session.status());
                              });
        });
  }

  grpc::ServerUnaryReactor* ListSessions(grpc::CallbackServerContext* call,
                                         const grpc::ByteBuffer* in,
                                         grpc::ByteBuffer* out) override {
    return Answer<v1::ListSessionsRequest, v1::ListSessionsResponse>(
        "ListSessions", *call, *in, *out,
        [&](const Tenant& tenant, const auto* request, auto* response, const Finish& finish) {
          if (request->page_size() < 0)
            return finish(absl::InvalidArgumentError("page_size: must not be negative"));
          const size_t size = request->page_size() == 0
                                  ? kDefaultPageSize
                                  : std::min(request->page_size(), kMaxPageSize);
          context_.keeper.List({tenant.name, request->page_token()}, size + 1,
                               [response, finish, size](const auto& sessions) {
                                 for (size_t i = 0;
                                      sessions.ok() && i < std::min(size, sessions->size()); ++i)
                                   *response->add_sessions() = (*sessions)[i];
                                 if (sessions.ok() && sessions->size() > size)
                                   response->set_next_page_token((*sessions)[size - 1].id());
                                 finish(sessions.status());
                               });
        });
  }

  grpc::ServerUnaryReactor* DeleteSession(grpc::CallbackServerContext* call,
                                          const grpc::ByteBuffer* in,
                                          grpc::ByteBuffer* out) override {
    return Answer<v1::DeleteSessionRequest, v1::DeleteSessionResponse>(
        "DeleteSession", *call, *in, *out,
        [&](const Tenant& tenant, const auto* request, auto* /*response*/, const Finish& finish) {
          context_.keeper.Delete({tenant.name, request->session_id()}, finish);
        });
  }

 private:
  using Finish = std::function<void(absl::Status)>;

  absl::StatusOr<Tenant> Authenticate(const grpc::CallbackServerContext& call) {
    const auto header = call.client_metadata().find("authorization");
    absl::StatusOr<Tenant> tenant = context_.tenants.Authenticate(
        header == call.client_metadata().end()
            ? ""
            : std::string(header->second.data(), header->second.size()));
    if (!tenant.ok()) context_.metrics.CountRefusal("unauthenticated");
    return tenant;
  }

  // `handler` runs at once for a known caller's valid request, and calls its last argument when the
  // response is ready. Both messages live until then.
  template <typename Request, typename Response, typename Handler>
  grpc::ServerUnaryReactor* Answer(const char* method, grpc::CallbackServerContext& call,
                                   grpc::ByteBuffer in, grpc::ByteBuffer& out,
                                   const Handler& handler) {
    grpc::ServerUnaryReactor* reactor = call.DefaultReactor();
    const auto messages = std::make_shared<std::pair<Request, Response>>();
    const Finish finish = [this, method, reactor, messages, &out,
                           arrived = Clock::now()](const absl::Status& status) {
      if (status.ok()) out = SerializeMessage(messages->second);
      context_.metrics.ObserveRpc(method, SecondsSince(arrived));
      reactor->Finish(ToGrpc(status));
    };
    const absl::StatusOr<Tenant> tenant = Authenticate(call);
    const absl::Status status = tenant.ok() ? ParseMessage(in, messages->first) : tenant.status();
    if (absl::IsResourceExhausted(status)) context_.metrics.CountRefusal("over_limit");
    status.ok() ? handler(*tenant, &messages->first, &messages->second, finish) : finish(status);
    return reactor;
  }

  Context& context_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeService(Context& context) {
  return std::make_unique<Service>(context);
}

}  // namespace reckon::server
