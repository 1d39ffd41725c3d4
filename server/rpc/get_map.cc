#include "reckon/server/rpc/get_map.h"

#include "reckon/core/base/field_error.h"
#include "reckon/server/wire/map_page.h"

namespace reckon::server {
namespace {

using MapCall = UnaryCall<v1::GetMapRequest, v1::GetMapResponse>;

// What a call may hold while it waits: a page, or a checkpoint with a full memory of places.
constexpr size_t kPageBytes = 1 << 20;
constexpr size_t kCheckpointBytes = 20 << 20;

absl::Status AnswerFrom(const Session::Created& session, const MapPage& page,
                        v1::GetMapResponse& response) {
  if (!session.ok()) return session.status();
  const std::function<PlaceMap()> read = (*session)->SnapshotMap();
  if (!read) {
    return FieldError("session_id", "the session was not opened with `places`",
                      absl::StatusCode::kFailedPrecondition);
  }
  WriteMapPage(read(), page, response);
  return absl::OkStatus();
}

void AnswerOnWorker(const MapCall& call, const MapPage& page, MessageBudget::Share share,
                    std::function<Session::Created()> session, Context& context) {
  context.pool.Post(
      WorkerPool::Length::kLong,
      [call, page, share = std::move(share), session = std::move(session)] {
        call.finish(call.call.IsCancelled() ? absl::CancelledError()
                                            : AnswerFrom(session(), page, call.response));
      },
      call.tenant.name);
}

}  // namespace

void GetMap(const MapCall& call, Context& context) {
  const absl::StatusOr<MapPage> page = ReadMapPage(call.request);
  if (!page.ok()) return call.finish(page.status());
  if (context.budget.IsExhaustedFor(call.tenant))
    return call.finish(QueuesAreFull(context.metrics));
  const SessionKey key{call.tenant.name, call.request.session_id()};
  if (const std::shared_ptr<Session> session = context.sessions.Find(key)) {
    return AnswerOnWorker(
        call, *page, context.budget.Take(call.tenant, kPageBytes), [session] { return session; },
        context);
  }
  context.keeper.Read(key, [call, page = *page, key, &context,
                            share = context.budget.Take(call.tenant, kCheckpointBytes)](
                               absl::StatusOr<std::string> checkpoint) {
    if (!checkpoint.ok()) return call.finish(checkpoint.status());
    auto restore = [key, &context, checkpoint = *std::move(checkpoint)] {
      return Session::Restore(key, "", checkpoint, context.options, context.metrics);
    };
    AnswerOnWorker(call, page, share, std::move(restore), context);
  });
}

}  // namespace reckon::server
