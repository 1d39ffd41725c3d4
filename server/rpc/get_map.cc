#include "reckon/server/rpc/get_map.h"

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

}  // namespace

void GetMap(const MapCall& call, Context& context) {
  const absl::StatusOr<MapPage> page = ReadMapPage(call.request);
  if (!page.ok()) return call.finish(page.status());
  WithSession(call.tenant, call.request.session_id(), context,
              [call, page = *page](const Session::Created& session) {
                call.finish(call.call.IsCancelled() ? absl::CancelledError()
                                                    : AnswerFrom(session, page, call.response));
              });
}

}  // namespace reckon::server
