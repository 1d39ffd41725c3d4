#include "reckon/server/rpc/batch.h"

#include <atomic>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"

namespace reckon::server {
namespace {

struct Lanes {
  Batch batch;
  std::atomic<int> next = 0;
  std::atomic<int> running = 0;
};

void PostTurn(const std::shared_ptr<Lanes>& lanes, Context& context) {
  const auto turn = [lanes, &context, posted = Clock::now()] {
    const Batch& batch = lanes->batch;
    const int index = lanes->next++;
    if (index < batch.count && !batch.call.IsCancelled()) {
      context.metrics.ObserveQueueWait(batch.kind, SecondsSince(posted));
      batch.work(index);
      if (lanes->next < batch.count) return PostTurn(lanes, context);
    }
    if (--lanes->running > 0) return;
    batch.finish(batch.call.IsCancelled() ? absl::CancelledError() : absl::OkStatus());
  };
  context.pool.Post(WorkerPool::Length::kLong, turn, lanes->batch.tenant.name);
}

}  // namespace

absl::Status AdmitBatch(const char* field, int count, const Tenant& tenant, Context& context) {
  if (const int limit = context.options.limits.max_problems; count > limit) {
    context.metrics.CountRefusal("over_limit");
    return absl::ResourceExhaustedError(
        absl::StrCat(field, ": ", count, " are over the limit of ", limit));
  }
  return context.budget.IsExhaustedFor(tenant) ? QueuesAreFull(context.metrics) : absl::OkStatus();
}

void RunBatch(Batch batch, Context& context) {
  const int count = std::clamp(batch.count, 1, context.pool.size());
  const std::shared_ptr<Lanes> lanes(new Lanes{std::move(batch), 0, count});
  for (int lane = 0; lane < count; ++lane) PostTurn(lanes, context);
}

void WriteError(const absl::Status& status, v1::Error& message) {
  message.set_code(status.raw_code());
  message.set_field(FieldOf(status));
  message.set_message(std::string(status.message()));
}

}  // namespace reckon::server
