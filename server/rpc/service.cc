#include "reckon/server/rpc/service.h"

#include <grpcpp/impl/codegen/server_callback_handlers.h>

#include <cstring>

#include "reckon/server/rpc/absolute_poses.h"
#include "reckon/server/rpc/get_map.h"
#include "reckon/server/rpc/localise_images.h"
#include "reckon/server/rpc/relative_poses.h"
#include "reckon/server/rpc/save_map.h"
#include "reckon/server/rpc/stored_maps.h"
#include "reckon/server/rpc/track_stream.h"
#include "reckon/server/rpc/watch_stream.h"

namespace reckon::server {
namespace {

void GetSession(const UnaryCall<v1::GetSessionRequest, v1::Session>& call, Context& context) {
  context.persister.Get({call.tenant.name, call.request.session_id()},
                        [call](const absl::StatusOr<v1::Session>& session) {
                          if (session.ok()) call.response = *session;
                          call.finish(session.status());
                        });
}

void ListSessions(const UnaryCall<v1::ListSessionsRequest, v1::ListSessionsResponse>& call,
                  Context& context) {
  const absl::StatusOr<int> page_size = PageSizeOf(call.request.page_size());
  if (!page_size.ok()) return call.finish(page_size.status());
  const size_t size = *page_size;
  context.persister.List({call.tenant.name, call.request.page_token()}, size + 1,
                         [call, size](const absl::StatusOr<std::vector<v1::Session>>& sessions) {
                           for (size_t i = 0; sessions.ok() && i < std::min(size, sessions->size());
                                ++i)
                             *call.response.add_sessions() = (*sessions)[i];
                           if (sessions.ok() && sessions->size() > size)
                             call.response.set_next_page_token((*sessions)[size - 1].id());
                           call.finish(sessions.status());
                         });
}

void DeleteSession(const UnaryCall<v1::DeleteSessionRequest, v1::DeleteSessionResponse>& call,
                   Context& context) {
  context.persister.Delete({call.tenant.name, call.request.session_id()}, call.finish);
}

// Registers the methods as the generated service does, but each as a stream. On the wire that is
// the same.
class Service final : public grpc::Service {
 public:
  explicit Service(Context& context) : context_(context) {
    Serve("/reckon.v1.Odometry/Track",
          [this](grpc::CallbackServerContext* call) { return StartTrackStream(*call, context_); });
    Serve("/reckon.v1.Odometry/Watch",
          [this](grpc::CallbackServerContext* call) { return StartWatchStream(*call, context_); });
    ServeUnary("/reckon.v1.Odometry/SolveRelativePoses", SolveRelativePoses);
    ServeUnary("/reckon.v1.Odometry/SolveAbsolutePoses", SolveAbsolutePoses);
    ServeUnary("/reckon.v1.Odometry/GetSession", GetSession);
    ServeUnary("/reckon.v1.Odometry/ListSessions", ListSessions);
    ServeUnary("/reckon.v1.Odometry/DeleteSession", DeleteSession);
    ServeUnary("/reckon.v1.Odometry/GetMap", GetMap);
    ServeUnary("/reckon.v1.Odometry/SaveMap", SaveMap);
    ServeUnary("/reckon.v1.Odometry/ListMaps", ListMaps);
    ServeUnary("/reckon.v1.Odometry/ExportMap", ExportMap);
    ServeUnary("/reckon.v1.Odometry/ImportMap", ImportMap);
    ServeUnary("/reckon.v1.Odometry/DeleteMap", DeleteMap);
    ServeUnary("/reckon.v1.Odometry/LocaliseImages", LocaliseImages);
  }

 private:
  void Serve(const char* path, std::function<BytesReactor*(grpc::CallbackServerContext*)> start) {
    namespace internal = grpc::internal;
    AddMethod(new internal::RpcServiceMethod(path, internal::RpcMethod::BIDI_STREAMING, nullptr));
    MarkMethodRawCallback(
        method_count_++,
        new internal::CallbackBidiHandler<grpc::ByteBuffer, grpc::ByteBuffer>(std::move(start)));
  }

  template <typename Handler>
  void ServeUnary(const char* path, Handler handler) {
    Serve(path, [this, name = std::strrchr(path, '/') + 1, handler](auto* call) {
      return StartUnaryCall(*call, name, handler, context_);
    });
  }

  Context& context_;
  int method_count_ = 0;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeService(Context& context) {
  return std::make_unique<Service>(context);
}

}  // namespace reckon::server
