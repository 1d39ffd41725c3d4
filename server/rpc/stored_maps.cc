#include "reckon/server/rpc/stored_maps.h"

#include "absl/strings/str_format.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/map_pieces.h"
#include "reckon/server/maps/map_transfer.h"

namespace reckon::server {
namespace {

// In the order of the list, since no name has a space.
std::string PageTokenOf(const v1::MapInfo& info) {
  return absl::StrFormat("%s %010d", info.name(), info.version());
}

absl::Status ListPage(const MapStore& store, const v1::ListMapsRequest& request,
                      v1::ListMapsResponse& response) {
  RECKON_ASSIGN_OR_RETURN(const int size, PageSizeOf(request.page_size()));
  RECKON_ASSIGN_OR_RETURN(const std::vector<MapStore::Entry> entries, store.List());
  for (const MapStore::Entry& entry : entries) {
    if (PageTokenOf(entry.info()) <= request.page_token()) continue;
    if (response.maps_size() == size) {
      response.set_next_page_token(PageTokenOf(response.maps(size - 1)));
      break;
    }
    *response.add_maps() = entry.info();
  }
  return absl::OkStatus();
}

absl::Status DeleteVersions(MapStore& store, const v1::DeleteMapRequest& request,
                            v1::DeleteMapResponse& response) {
  const absl::StatusOr<std::vector<uint32_t>> versions = store.Delete(request.map());
  if (!versions.ok()) return WithinMapField(versions.status());
  response.mutable_versions()->Add(versions->begin(), versions->end());
  // Otherwise the next sweep frees it.
  store.Sweep().IgnoreError();
  return absl::OkStatus();
}

// Answers on one of the library's threads. Until then the call counts as a piece in the queues.
template <typename Call, typename Answer>
void AnswerFromStore(const Call& call, Answer answer, Context& context,
                     decltype(&MapLibrary::Ask) ask = &MapLibrary::Ask) {
  if (context.budget.IsExhaustedFor(call.tenant))
    return call.finish(QueuesAreFull(context.metrics));
  const size_t bytes = std::max<size_t>(kMapPieceBytes, call.request.ByteSizeLong());
  (context.maps.*ask)(
      call.tenant.name,
      [call, answer, share = context.budget.Take(call.tenant, bytes)](MapStore store) {
        call.finish(call.call.IsCancelled() ? absl::CancelledError()
                                            : answer(store, call.request, call.response));
      });
}

}  // namespace

void ListMaps(const UnaryCall<v1::ListMapsRequest, v1::ListMapsResponse>& call, Context& context) {
  AnswerFromStore(call, ListPage, context);
}

void ExportMap(const UnaryCall<v1::ExportMapRequest, v1::ExportMapResponse>& call,
               Context& context) {
  AnswerFromStore(call, ExportPiece, context);
}

void ImportMap(const UnaryCall<v1::ImportMapRequest, v1::ImportMapResponse>& call,
               Context& context) {
  AnswerFromStore(call, ImportPiece, context,
                  IsLastPiece(call.request) ? &MapLibrary::AskAtLength : &MapLibrary::Ask);
}

void DeleteMap(const UnaryCall<v1::DeleteMapRequest, v1::DeleteMapResponse>& call,
               Context& context) {
  AnswerFromStore(call, DeleteVersions, context);
}

}  // namespace reckon::server
