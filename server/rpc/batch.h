#pragma once

#include "reckon/server/rpc/unary_call.h"

namespace reckon::server {

// Independent items of one call, to be worked off on the pool.
struct Batch {
  grpc::CallbackServerContext& call;
  Tenant tenant;
  int count = 0;
  // Its label in the metrics.
  const char* kind = "";
  // For an item's index, on any worker.
  std::function<void(int)> work;
  std::function<void(absl::Status)> finish;
  MessageBudget::Share share;
};

// An error, counted as a refusal, unless there is room for so many items of that field.
absl::Status AdmitBatch(const char* field, int count, const Tenant& tenant, Context& context);

// Has one lane for each worker. A lane does one item a turn, and the last to end finishes the call.
void RunBatch(Batch batch, Context& context);

// Both of those for a call of `problems` and `results`. `solve` fills the result of that index in.
template <typename Call>
void AnswerProblems(const Call& call, Context& context, std::function<void(int)> solve) {
  const int count = call.request.problems_size();
  if (const absl::Status room = AdmitBatch("problems", count, call.tenant, context); !room.ok())
    return call.finish(room);
  for (int i = 0; i < count; ++i) call.response.add_results();
  RunBatch({call.call, call.tenant, count, "problem", std::move(solve), call.finish,
            context.budget.Take(call.tenant, call.request.ByteSizeLong())},
           context);
}

// For an item that fails alone.
void WriteError(const absl::Status& status, v1::Error& message);

}  // namespace reckon::server
