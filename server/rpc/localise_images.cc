#include "reckon/server/rpc/localise_images.h"

#include "reckon/core/base/cpu_timer.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/maps/map_search.h"
#include "reckon/server/rpc/batch.h"
#include "reckon/server/wire/image_query.h"
#include "reckon/server/wire/wire.h"

namespace reckon::server {
namespace {

void AnswerQuery(const v1::ImageQuery& message, const Map& map, const Limits& limits,
                 v1::ImageResult& result) {
  CpuTimer timer;
  if (const absl::StatusOr<ImageQuery> query = ReadImageQuery(message, limits); query.ok()) {
    Write(LocaliseImage(map, query->image, query->camera, query->guess),
          *result.mutable_localisation());
  } else {
    WriteError(query.status(), *result.mutable_error());
  }
  result.set_cpu_ms(timer.Lap());
}

}  // namespace

void LocaliseImages(const UnaryCall<v1::LocaliseImagesRequest, v1::LocaliseImagesResponse>& call,
                    Context& context) {
  const int count = call.request.queries_size();
  if (const absl::Status room = AdmitBatch("queries", count, call.tenant, context); !room.ok())
    return call.finish(room);
  for (int i = 0; i < count; ++i) call.response.add_results();
  const auto share = context.budget.Take(call.tenant, call.request.ByteSizeLong());
  context.maps.Acquire(
      call.tenant, call.request.map(), [=, &context](const absl::StatusOr<NamedMap>& found) {
        if (!found.ok()) return call.finish(found.status());
        *call.response.mutable_map() = found->name;
        const auto answer = [call, map = found->map, &context](int index) {
          AnswerQuery(call.request.queries(index), *map, context.options.limits,
                      *call.response.mutable_results(index));
        };
        RunBatch({call.call, call.tenant, count, "image", answer, call.finish, share}, context);
      });
}

}  // namespace reckon::server
