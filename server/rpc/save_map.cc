#include "reckon/server/rpc/save_map.h"

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/maps/map_builder.h"
#include "reckon/server/log.h"
#include "reckon/server/maps/map_transfer.h"
#include "reckon/server/rpc/session_access.h"

namespace reckon::server {
namespace {

using SaveCall = UnaryCall<v1::SaveMapRequest, v1::SaveMapResponse>;

// What a job holds while it waits for its turn: places that the session may let go of meanwhile.
constexpr size_t kSurveyBytes = 16 << 20;

// The job's work. `base` may be null.
absl::Status BuildAndStore(const SaveCall& call, Survey survey, const Map* base, MapStore& store,
                           const std::stop_token& stop, Context& context) {
  if (stop.stop_requested()) return absl::CancelledError();
  const Clock::time_point start = Clock::now();
  const std::string& session_id = call.request.session_id();
  const auto places = static_cast<int64_t>(survey.places.size() + survey.released);
  RECKON_ASSIGN_OR_RETURN(
      const std::shared_ptr<void> memory,
      context.maps.cache().Reserve(call.tenant, places * kBuildingBytesPerPlace));
  RECKON_ASSIGN_OR_RETURN(const uint64_t lost, SpilledPlaces::Fetch(store, session_id, survey));
  if (lost > 0)
    call.response.add_notices(absl::StrCat(lost, " of the session's ", places,
                                           " places were not in the store, so the map has holes"));
  if (survey.has_forgotten) {
    call.response.add_notices(
        "the session's memory is full, so the map may lack places that it has forgotten; open it "
        "with `mapping` to keep all");
  }
  RECKON_ASSIGN_OR_RETURN(const BuiltMap built, BuildMap(std::move(survey), base, stop));
  if (built.left_out > 0) {
    call.response.add_notices(absl::StrCat(
        built.left_out, " of the session's ", places,
        " places are left out: tracking broke, and nothing that they show ties them to the rest"));
  }
  if (call.call.IsCancelled()) return absl::CancelledError();
  RECKON_ASSIGN_OR_RETURN(const v1::MapInfo info,
                          StoreMap(store, call.request.name(), built.content, session_id));
  *call.response.mutable_map() = info;
  call.response.set_places_added(built.added);
  LogInfo("map_saved", {{"tenant", call.tenant.name},
                        {"name", info.name()},
                        {"version", std::to_string(info.version())},
                        {"places", std::to_string(info.places())},
                        {"seconds", std::to_string(SecondsSince(start))}});
  return absl::OkStatus();
}

void StartJob(const SaveCall& call, const std::shared_ptr<Survey>& survey,
              const std::shared_ptr<const Map>& base, Context& context) {
  context.maps.Build(
      call.tenant.name, [call] { return call.call.IsCancelled(); },
      [call, survey, base, &context, share = context.budget.Take(call.tenant, kSurveyBytes)](
          MapStore store, const std::stop_token& stop) {
        return BuildAndStore(call, std::move(*survey), base.get(), store, stop, context);
      },
      call.finish);
}

}  // namespace

void SaveMap(const SaveCall& call, Context& context) {
  if (const absl::Status name = CheckMapName(call.request.name()); !name.ok())
    return call.finish(name);
  WithSession(call.tenant, call.request.session_id(), context,
              [call, &context](const Session::Created& found) {
                if (!found.ok()) return call.finish(found.status());
                Session& session = **found;
                if (session.owner().empty() && session.sequence() < call.request.sequence())
                  return call.finish(absl::UnavailableError(
                      "the session's checkpoint does not have its last frames yet; try again"));
                const std::shared_ptr<Survey> survey = session.SnapshotSurvey();
                if (!survey) return call.finish(HasNoPlaces());
                if (!session.open().has_map()) return StartJob(call, survey, nullptr, context);
                context.maps.Reacquire(
                    call.tenant, session.open().map(),
                    [call, survey, &context](const absl::StatusOr<NamedMap>& base) {
                      base.ok() ? StartJob(call, survey, base->map, context)
                                : call.finish(base.status());
                    });
              });
}

}  // namespace reckon::server
