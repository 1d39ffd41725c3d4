#include "reckon/core/places/place_memory.h"

#include <algorithm>
#include <utility>

#include "reckon/core/base/time.h"
#include "reckon/core/geometry/persist.h"
#include "reckon/core/places/map_reading.h"

namespace reckon {
namespace {

constexpr size_t kMaxLoops = 1000;

// The change of view from one query to the next.
constexpr double kQueryChange = 0.2;
// What a loss counts as, since the camera may have gone anywhere.
constexpr double kBlindTravel = 3;
// While a place is being confirmed, and at the start of an epoch, queries follow by time.
constexpr double kEagerIntervalS = 0.08;
constexpr int kEagerQueries = 8;

// What a frame earns, and how much can be saved up.
constexpr double kQueriesPerFrame = 0.34;
constexpr double kMaxSavedQueries = 8;
constexpr double kEdgesPerFrame = 25;
constexpr double kMaxSavedEdges = 2000;

double ChangeOfView(const Rigid& before, const Rigid& now, double inverse_distance) {
  return Viewpoint{{now}, inverse_distance}.ChangeTo({before});
}

}  // namespace

void PlaceMemory::Correct(Estimate& estimate) {
  if (estimate.state != TrackingState::kLost) Follow(estimate);
  was_lost_ = estimate.state == TrackingState::kLost;
  MapCorrection& map = estimate.map.emplace();
  map.loops = loop_count_;
  map.closed_with_ns = std::exchange(closed_with_ns_, std::nullopt);
  if (graph_.nodes().empty()) return;
  map.map_from_world = graph_.newest().map_from_world.rigid;
  map.scale = graph_.newest().map_from_world.scale;
  map.map_epoch = graph_.newest().map_epoch;
}

void PlaceMemory::Follow(const Estimate& estimate) {
  GraphNode frame{.timestamp_ns = estimate.timestamp_ns,
                  .epoch = estimate.epoch,
                  .metric = estimate.metric_scale,
                  .world_from_camera = estimate.world_from_camera};
  // Only a fusion reports a velocity, and only its gravity is better than odometry's tilt.
  if (estimate.inertial.velocity) frame.gravity = estimate.inertial.gravity;
  const bool goes_on = !graph_.nodes().empty() && graph_.newest().epoch == estimate.epoch;
  if (goes_on) {
    frame.drift = DriftOfStep(graph_.newest().world_from_camera, graph_.newest().metric, estimate,
                              query_frame_.inverse_distance());
    // Odometry may have found its way back through perceptual aliasing, and the camera may have
    // been anywhere.
    if (was_lost_) frame.drift.length += 2 * std::sqrt(frame.drift.translation);
    frame.length_factor = estimate.length_factor.value_or(1);
  } else {
    queries_in_epoch_ = 0;
  }
  if (was_lost_) travel_ += kBlindTravel;
  starts_afresh_ = !goes_on || was_lost_ || frame.length_factor != 1;
  graph_.Advance(frame);
}

void PlaceMemory::Work() {
  if (graph_.nodes().empty()) return;
  if (std::exchange(starts_afresh_, false)) {
    atlas_.ShelveAll(graph_);
    finder_.Restart();
    last_query_.reset();
  }
  query_credit_ = std::min(query_credit_ + kQueriesPerFrame, kMaxSavedQueries);
  step_credit_ = std::min(step_credit_ + kEdgesPerFrame, kMaxSavedEdges);
  bool has_queried = false;
  if (query_frame_.has_image() && query_frame_.has_distances()) {
    atlas_.Follow(query_frame_.tracks(), travel_, graph_);
    has_queried = WantsQuery();
    if (has_queried) Query();
  }
  for (KeptPlace& place : atlas_.TakeEvicted()) {
    if (spill_) spill_->Add(std::move(place));
  }
  // A new loop gets its first step at once, so that the estimate which announces it has moved.
  if (!graph_.is_settled() && (closed_with_ns_ || (step_credit_ > 0 && !has_queried))) {
    graph_.Improve();
    step_credit_ =
        std::max(step_credit_ - static_cast<double>(graph_.nodes().size() + graph_.links().size()),
                 -2 * kMaxSavedEdges);
  }
  graph_.Shrink();
}

bool PlaceMemory::WantsQuery() const {
  if (!last_query_) return true;
  const GraphNode& now = graph_.newest();
  const bool is_astray =
      now.map_epoch == now.epoch && now.epoch > 0 && queries_in_epoch_ < kEagerQueries;
  if ((finder_.is_eager() || is_astray) && query_credit_ > -kMaxSavedQueries)
    return SecondsBetween(last_query_->timestamp_ns, now.timestamp_ns) >= kEagerIntervalS;
  return query_credit_ > 0 && ChangeOfView(last_query_->world_from_camera, now.world_from_camera,
                                           query_frame_.inverse_distance()) >= kQueryChange;
}

void PlaceMemory::Query() {
  const GraphNode now = graph_.newest();
  if (last_query_)
    travel_ += ChangeOfView(last_query_->world_from_camera, now.world_from_camera,
                            query_frame_.inverse_distance());
  last_query_ = {now.timestamp_ns, now.world_from_camera};
  queries_in_epoch_ = std::min(queries_in_epoch_ + 1, kEagerQueries);
  query_credit_ = std::max(query_credit_ - 1, -2 * kMaxSavedQueries);
  graph_.KeepNewest();

  const View* view = query_frame_.Describe(now.world_from_camera);
  if (view == nullptr) return;
  Atlas::Draft draft{{now.id, query_frame_.inverse_distance(), travel_, view->tracks.back().id},
                     view->place,
                     view->tracks};
  const LoopFinder::Result found = finder_.Query(draft, query_frame_.camera(), atlas_, graph_);
  Learn(found);
  draft.label.alias_inliers = found.alias_inliers;
  if (!found.is_known && IsNew(draft.label, found.unrecognised))
    atlas_.Add(std::move(draft), graph_);
}

void PlaceMemory::Learn(const LoopFinder::Result& found) {
  for (const auto& [link, refined] : found.revisits) {
    if (found.shows_drift) graph_.Add(link);
    atlas_.Refine(link.earlier, refined);
  }
  if (!found.closes_loop) return;
  closed_with_ns_ = graph_.node(found.revisits.back().link.earlier).timestamp_ns;
  ++loop_count_;
  loops_.push_back({*closed_with_ns_, graph_.newest().timestamp_ns});
  if (loops_.size() > kMaxLoops) loops_.pop_front();
}

// A place that no longer looks as it did does not count.
bool PlaceMemory::IsNew(const PlaceLabel& label, std::span<const int> unrecognised) const {
  const Viewpoint here = label.ViewpointIn(graph_);
  const auto is_here = [&](const PlaceLabel& other) {
    const GraphNode& node = graph_.node(other.node);
    return node.map_epoch == graph_.newest().map_epoch &&
           here.ChangeTo(node.map_from_camera()) < kPlaceChange;
  };
  for (int slot = 0; slot < std::ssize(atlas_.labels()); ++slot) {
    if (is_here(atlas_.labels()[slot]) && std::ranges::count(unrecognised, slot) == 0) return false;
  }
  return std::ranges::none_of(atlas_.drafts(), is_here, &Atlas::Draft::label);
}

std::vector<KeptPlace> PlaceMemory::PlacesAtHand() const {
  std::vector<KeptPlace> places;
  for (size_t slot = 0; slot < atlas_.labels().size(); ++slot)
    places.push_back(KeptPlace::Of(atlas_.labels()[slot], atlas_.places()[slot], graph_));
  for (const Atlas::Draft& draft : atlas_.drafts()) {
    const auto place = std::make_shared<Place>(draft.place);
    LendDistances(draft.tracks, *place);
    places.push_back(KeptPlace::Of(draft.label, place, graph_));
  }
  return places;
}

Survey PlaceMemory::TakeStock() const {
  Survey survey{query_frame_.camera(), graph_, PlacesAtHand()};
  if (spill_) spill_->CopyTo(survey);
  survey.has_forgotten = !spill_ && atlas_.labels().size() == Atlas::kMaxPlaces;
  return survey;
}

std::function<PlaceMap()> PlaceMemory::Snapshot() const {
  PlacesByNode places;
  for (const KeptPlace& kept : PlacesAtHand()) places[kept.node] = kept.place;
  return [graph = graph_, places = std::move(places),
          loops = std::vector(loops_.begin(), loops_.end())] {
    PlaceMap map = ReadMap(graph, places);
    map.loops = loops;
    return map;
  };
}

void Persist(Archive& archive, Loop& loop) { archive(loop.earlier_ns, loop.later_ns); }

void PlaceMemory::Persist(Archive& archive) {
  archive(graph_, finder_, loops_, loop_count_, closed_with_ns_, query_frame_, travel_, last_query_,
          queries_in_epoch_, was_lost_, query_credit_, step_credit_);
  archive.Require(queries_in_epoch_ <= kEagerQueries);
  atlas_.Persist(archive, graph_);
  if (spill_) archive(*spill_);
}

}  // namespace reckon
