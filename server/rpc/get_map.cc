#include "reckon/server/rpc/get_map.h"

#include "reckon/core/base/field_error.h"
#include "reckon/proto/geometry_conversion.h"
#include "reckon/server/rpc/session_access.h"
#include "reckon/server/wire/map_page.h"

namespace reckon::server {
namespace {

using MapCall = UnaryCall<v1::GetMapRequest, v1::GetMapResponse>;

absl::Status AnswerFrom(const Session::Created& session, const MapPage& page,
                        v1::GetMapResponse& response) {
  if (!session.ok()) return session.status();
  const std::function<PlaceMap()> read = (*session)->SnapshotMap();
  if (!read) return HasNoPlaces();
  WriteMapPage(read(), page, response);
  return absl::OkStatus();
}

void AnswerFromSaved(const MapCall& call, const MapPage& page, Context& context) {
  if (!call.request.session_id().empty())
    return call.finish(FieldError("map", "does not go with a session_id"));
  context.maps.Acquire(call.tenant, call.request.map(),
                       [=, &context](const absl::StatusOr<NamedMap>& found) {
                         if (!found.ok()) return call.finish(found.status());
                         const auto answer = [call, page, map = found->map] {
                           WriteMapPage(PlaceMapOf(*map), page, call.response);
                           if (const std::optional<Vector3>& down = map->content().down)
                             Write(*down, *call.response.mutable_down());
                           call.finish(absl::OkStatus());
                         };
                         context.pool.Post(WorkerPool::Length::kLong, answer, call.tenant.name);
                       });
}

}  // namespace

void GetMap(const MapCall& call, Context& context) {
  const absl::StatusOr<MapPage> page = ReadMapPage(call.request);
  if (!page.ok()) return call.finish(page.status());
  if (call.request.has_map()) return AnswerFromSaved(call, *page, context);
  WithSession(call.tenant, call.request.session_id(), context,
              [call, page = *page](const Session::Created& session) {
                call.finish(call.call.IsCancelled() ? absl::CancelledError()
                                                    : AnswerFrom(session, page, call.response));
              });
}

}  // namespace reckon::server
