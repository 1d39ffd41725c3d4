#include "reckon/server/service.h"

#include "reckon/server/batch.h"
#include "reckon/server/track_stream.h"
#include "reckon/v1/odometry.grpc.pb.h"

namespace reckon::server {
namespace {

constexpr int kDefaultPageSize = 100;
constexpr int kMaxPageSize = 1000;

absl::Status NoSuchSession() { return absl::NotFoundError("session_id: there is no such session"); }

class Service final : public v1::Odometry::CallbackService {
 public:
  explicit Service(Context& context) : context_(context) {}

  grpc::ServerBidiReactor<v1::TrackRequest, v1::TrackResponse>* Track(
      grpc::CallbackServerContext* call) override {
    return StartTrackStream(*call, context_);
  }

  grpc::ServerUnaryReactor* SolveRelativePoses(grpc::CallbackServerContext* call,
                                               const v1::SolveRelativePosesRequest* request,
                                               v1::SolveRelativePosesResponse* response) override {
    return StartBatch(*call, *request, *response, context_);
  }

  grpc::ServerUnaryReactor* GetSession(grpc::CallbackServerContext* call,
                                       const v1::GetSessionRequest* request,
                                       v1::Session* response) override {
    return Answer("GetSession", *call, [=, this] {
      std::optional<v1::Session> session = context_.sessions.Get(request->session_id());
      if (!session) return NoSuchSession();
      *response = *std::move(session);
      return absl::OkStatus();
    });
  }

  grpc::ServerUnaryReactor* ListSessions(grpc::CallbackServerContext* call,
                                         const v1::ListSessionsRequest* request,
                                         v1::ListSessionsResponse* response) override {
    return Answer("ListSessions", *call, [=, this] {
      if (request->page_size() < 0)
        return absl::InvalidArgumentError("page_size: must not be negative");
      const size_t size = request->page_size() == 0 ? kDefaultPageSize
                                                    : std::min(request->page_size(), kMaxPageSize);
      std::vector<v1::Session> sessions = context_.sessions.List(request->page_token(), size + 1);
      if (sessions.size() > size) {
        sessions.pop_back();
        response->set_next_page_token(sessions.back().id());
      }
      for (v1::Session& session : sessions) *response->add_sessions() = std::move(session);
      return absl::OkStatus();
    });
  }

  grpc::ServerUnaryReactor* DeleteSession(grpc::CallbackServerContext* call,
                                          const v1::DeleteSessionRequest* request,
                                          v1::DeleteSessionResponse* /*response*/) override {
    return Answer("DeleteSession", *call, [=, this] {
      return context_.sessions.Delete(request->session_id()) ? absl::OkStatus() : NoSuchSession();
    });
  }

 private:
  grpc::ServerUnaryReactor* Answer(const char* method, grpc::CallbackServerContext& call,
                                   const std::function<absl::Status()>& handler) {
    const Clock::time_point arrived = Clock::now();
    const absl::Status status = handler();
    context_.metrics.ObserveRpc(method, SecondsSince(arrived));
    grpc::ServerUnaryReactor* reactor = call.DefaultReactor();
    reactor->Finish(ToGrpc(status));
    return reactor;
  }

  Context& context_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeService(Context& context) {
  return std::make_unique<Service>(context);
}

}  // namespace reckon::server
