#include "reckon/server/service.h"

#include "reckon/server/batch.h"
#include "reckon/server/track_stream.h"
#include "reckon/v1/odometry.grpc.pb.h"

namespace reckon::server {
namespace {

constexpr int kDefaultPageSize = 100;
constexpr int kMaxPageSize = 1000;

using v1::Odometry;
using CallbackService =
    Odometry::WithRawCallbackMethod_Track<Odometry::WithCallbackMethod_SolveRelativePoses<
        Odometry::WithCallbackMethod_GetSession<Odometry::WithCallbackMethod_ListSessions<
            Odometry::WithCallbackMethod_DeleteSession<Odometry::Service>>>>>;

class Service final : public CallbackService {
 public:
  explicit Service(Context& context) : context_(context) {}

  TrackReactor* Track(grpc::CallbackServerContext* call) override {
    return StartTrackStream(*call, Authenticate(*call), context_);
  }

  grpc::ServerUnaryReactor* SolveRelativePoses(grpc::CallbackServerContext* call,
                                               const v1::SolveRelativePosesRequest* request,
                                               v1::SolveRelativePosesResponse* response) override {
    return Answer("SolveRelativePoses", *call, [&](const Tenant& /*tenant*/, const Finish& finish) {
      StartBatch(*call, *request, *response, context_, finish);
    });
  }

  grpc::ServerUnaryReactor* GetSession(grpc::CallbackServerContext* call,
                                       const v1::GetSessionRequest* request,
                                       v1::Session* response) override {
    return Answer("GetSession", *call, [&](const Tenant& tenant, const Finish& finish) {
      context_.keeper.Get({tenant.name, request->session_id()},
                          [response, finish](const absl::StatusOr<v1::Session>& session) {
                            if (session.ok()) *response = *session;
                            finish(session.status());
                          });
    });
  }

  grpc::ServerUnaryReactor* ListSessions(grpc::CallbackServerContext* call,
                                         const v1::ListSessionsRequest* request,
                                         v1::ListSessionsResponse* response) override {
    return Answer("ListSessions", *call, [&](const Tenant& tenant, const Finish& finish) {
      if (request->page_size() < 0)
        return finish(absl::InvalidArgumentError("page_size: must not be negative"));
      const size_t size = request->page_size() == 0 ? kDefaultPageSize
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
                                          const v1::DeleteSessionRequest* request,
                                          v1::DeleteSessionResponse* /*response*/) override {
    return Answer("DeleteSession", *call, [&](const Tenant& tenant, const Finish& finish) {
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

  // `handler` runs at once for a known caller, and calls its second argument when the answer is
  // ready.
  grpc::ServerUnaryReactor* Answer(
      const char* method, grpc::CallbackServerContext& call,
      const std::function<void(const Tenant&, const Finish&)>& handler) {
    grpc::ServerUnaryReactor* reactor = call.DefaultReactor();
    const Finish finish = [this, method, reactor,
                           arrived = Clock::now()](const absl::Status& status) {
      context_.metrics.ObserveRpc(method, SecondsSince(arrived));
      reactor->Finish(ToGrpc(status));
    };
    const absl::StatusOr<Tenant> tenant = Authenticate(call);
    tenant.ok() ? handler(*tenant, finish) : finish(tenant.status());
    return reactor;
  }

  Context& context_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeService(Context& context) {
  return std::make_unique<Service>(context);
}

}  // namespace reckon::server
