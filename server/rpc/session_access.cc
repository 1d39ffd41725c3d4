#include "reckon/server/rpc/session_access.h"

#include "reckon/core/base/field_error.h"

namespace reckon::server {
namespace {

// What a call may hold while it waits: a reply, or a checkpoint with a full memory of places.
constexpr size_t kReplyBytes = 1 << 20;
constexpr size_t kCheckpointBytes = 20 << 20;

}  // namespace

void WithSession(const Tenant& tenant, const std::string& id, Context& context,
                 std::function<void(const Session::Created&)> use) {
  if (context.budget.IsExhaustedFor(tenant)) return use(QueuesAreFull(context.metrics));
  const SessionKey key{tenant.name, id};
  if (const std::shared_ptr<Session> session = context.sessions.Find(key)) {
    return context.pool.Post(
        WorkerPool::Length::kLong,
        [use = std::move(use), session, share = context.budget.Take(tenant, kReplyBytes)] {
          use(session);
        },
        tenant.name);
  }
  context.persister.Read(key, [use = std::move(use), key, &context,
                               share = context.budget.Take(tenant, kCheckpointBytes)](
                                  absl::StatusOr<std::string> checkpoint) {
    if (!checkpoint.ok()) return use(checkpoint.status());
    context.pool.Post(
        WorkerPool::Length::kLong,
        [use, key, &context, share, checkpoint = *std::move(checkpoint)] {
          use(Session::Restore(key, "", checkpoint, context.options, context.metrics));
        },
        key.tenant);
  });
}

absl::Status HasNoPlaces() {
  return FieldError("session_id", "the session was not opened with `places`",
                    absl::StatusCode::kFailedPrecondition);
}

}  // namespace reckon::server
