#include "reckon/core/places/loop_finder.h"

#include <algorithm>
#include <utility>

#include "reckon/core/base/small_matrix.h"
#include "reckon/core/geometry/persist.h"

namespace reckon {
namespace {

// Changes of view and travel are angles; see Viewpoint.
// A place is visited again only after this much travel, which must have led back rather than on.
constexpr double kMinTravel = 2;
constexpr double kMaxDirectShare = 0.4;

constexpr int kMaxCandidates = 3;

constexpr double kAllowedTilt = 25 * kDegree;

constexpr size_t kConfirmations = 3;
// Chance seldom gives this in seven dimensions.
constexpr double kClearMisfit = 12;
constexpr int kMaxMisses = 3;
// The first views of a place are from its edge, and the next few give better links.
constexpr int kFollowUps = 6;
constexpr int kFamiliarQueries = 6;
// An alias's inliers fade by this share a query.
constexpr double kAliasFade = 0.92;

// Odometry that still holds landmarks from the time of a place has not drifted from it, and knows
// better than descriptors would. Ids rise with time.
bool IsStillTracked(const PlaceLabel& place, std::span<const TrackedRay> tracks) {
  constexpr double kOldShare = 0.05;
  return tracks[static_cast<size_t>(kOldShare * static_cast<double>(tracks.size()))].id <=
         place.youngest_track;
}

// Where a link puts the newest frame, with odometry from there on.
Similarity NewestBy(const GraphLink& link, const PoseGraph& graph) {
  return graph.node(link.earlier).map_from_camera() * link.earlier_from_later *
         Similarity{graph.node(link.later).world_from_camera.Inverse() *
                    graph.newest().world_from_camera};
}

bool Agree(const GraphLink& first, const GraphLink& second, double inverse_distance,
           const PoseGraph& graph) {
  return graph.node(first.earlier).map_epoch == graph.node(second.earlier).map_epoch &&
         Viewpoint{NewestBy(second, graph), inverse_distance}.AgreesWith(
             NewestBy(first, graph), first.covariance + second.covariance);
}

// How far the graph is from what a link says, in the link's variances.
double MisfitOf(const GraphLink& link, const PoseGraph& graph) {
  const GraphNode& earlier = graph.node(link.earlier);
  const GraphNode& later = graph.node(link.later);
  Matrix7 information = link.covariance;
  if (earlier.map_epoch != later.map_epoch || !InvertPositiveDefinite(information)) return HUGE_VAL;
  const Vector7 error =
      ((earlier.map_from_camera() * link.earlier_from_later).Inverse() * later.map_from_camera())
          .AsStep();
  return error.dot(information * error);
}

}  // namespace

// One view's search of the atlas.
class LoopFinder::Search {
 public:
  Search(const Atlas::Draft& view, const Camera& camera, Atlas& atlas, const PoseGraph& graph,
         Random& random)
      : view_(view.place),
        label_(view.label),
        camera_(camera),
        atlas_(atlas),
        graph_(graph),
        random_(random),
        here_(label_.ViewpointIn(graph)),
        drifts_(graph.DriftToNewest()) {
    for (const PlaceLabel& place : atlas.labels()) {
      const GraphNode& node = graph.node(place.node);
      viewpoints_.push_back(place.ViewpointIn(graph));
      maps_.push_back(node.map_epoch);
      untried_.push_back(
          node.epoch != graph.newest().epoch ||
          (label_.travel - place.travel >= kMinTravel && !IsStillTracked(place, view.tracks)));
    }
  }

  void TryNearest(const Similarity& pose, uint32_t map) {
    std::pair<double, int> nearest = {kInSight, -1};
    for (int slot = 0; slot < std::ssize(maps_); ++slot) {
      if (untried_[slot] && maps_[slot] == map)
        nearest = std::min(nearest, {viewpoints_[slot].ChangeTo(pose), slot});
    }
    const auto [change, slot] = nearest;
    if (slot >= 0 && !Try(slot) && change < kSurelyInSight) unrecognised.push_back(slot);
  }

  void TryTheMostAlike() {
    const std::vector<double> votes = atlas_.Vote(view_, untried_);
    for (int tries = 0; tries < kMaxCandidates; ++tries) {
      std::pair<double, int> most = {kMinVotes, -1};
      for (int slot = 0; slot < std::ssize(maps_); ++slot) {
        if (untried_[slot]) most = std::max(most, {votes[slot], slot});
      }
      // Where the most alike is not the place, the next is hardly one.
      if (most.second < 0 || !Try(most.second)) return;
    }
  }

  // One that is about where the map has it, and the best that is not.
  std::optional<Revisit> expected;
  std::optional<Revisit> surprise;
  int surprise_inliers = 0;
  int alias_inliers = 0;
  bool is_known = false;
  std::vector<int> unrecognised;

 private:
  // False unless geometry verifies it.
  bool Try(int slot) {
    untried_[slot] = false;
    std::optional<Recognition> found = Recognise(*atlas_.places()[slot], view_, camera_, random_);
    if (!found) return false;
    const PlaceLabel& place = atlas_.labels()[slot];
    const GraphNode& node = graph_.node(place.node);
    const Similarity pose = viewpoints_[slot].map_from_camera * found->place_from_view;
    const std::optional<Drift>& drift = drifts_[graph_.IndexOf(place.node)];
    const double shift =
        drift ? Viewpoint{pose, label_.inverse_distance}.ParallaxTo(here_.map_from_camera)
              : HUGE_VAL;
    if (found->coverage < std::lerp(kNearCoverage, kFarCoverage, std::min(1.0, shift / kElsewhere)))
      return false;
    // What lies around it would only give the same answer.
    for (size_t other = 0; other < maps_.size(); ++other) {
      if (maps_[other] == maps_[slot] && viewpoints_[other].ChangeTo(pose) < kElsewhere)
        untried_[other] = false;
    }
    if (!FitsTheSensors(*found, node)) return true;
    if (drift && !drift->Explains(here_.map_from_camera, {pose, label_.inverse_distance},
                                  found->covariance, graph_.newest().metric)) {
      // A graph that is still moving may be what is wrong.
      if (shift > kElsewhere && graph_.is_settled()) NoteAlias(slot, found->inliers);
      return true;
    }
    const double direct = viewpoints_[slot].ChangeTo(pose);
    if (node.epoch == graph_.newest().epoch &&
        direct > kMaxDirectShare * (label_.travel - place.travel))
      return true;
    is_known = is_known || (drift && direct < kSurelyInSight);
    Revisit revisit{{place.node, label_.node, found->place_from_view, found->covariance},
                    std::move(found->refined)};
    if (node.metric && graph_.newest().metric) revisit.link.MakeRigid();
    if (drift && here_.DisagreementWith(pose) < kSameAnswer) {
      if (!expected) expected = std::move(revisit);
    } else if (!expected || !Agree(expected->link, revisit.link, label_.inverse_distance, graph_)) {
      Consider(std::move(revisit), slot, found->inliers, shift);
    }
    return true;
  }

  // Of two places that a view could show, one is an alias.
  void Consider(Revisit revisit, int slot, int inliers, double shift) {
    const Viewpoint there{NewestBy(revisit.link, graph_), label_.inverse_distance};
    const bool contradicts_surprise =
        surprise && graph_.node(surprise->link.earlier).map_epoch == maps_[slot] &&
        there.ChangeTo(NewestBy(surprise->link, graph_)) > kElsewhere;
    if (contradicts_surprise) NoteAlias(slot, std::min(inliers, surprise_inliers));
    alias_inliers = std::max(alias_inliers, atlas_.labels()[slot].alias_inliers);
    if (inliers <= surprise_inliers || (shift > 2 * kElsewhere && inliers < kFarInliers)) return;
    surprise = std::move(revisit);
    surprise_inliers = inliers;
  }

  // A picture of a place has another size than the place, and may hang askew.
  bool FitsTheSensors(const Recognition& found, const GraphNode& place) const {
    const GraphNode& now = graph_.newest();
    if (place.metric && now.metric && !HasTheSameSize(found.place_from_view, found.covariance))
      return false;
    // Within a map the drift bounds the turn, and better than a young estimate of gravity does.
    if (place.map_epoch == now.map_epoch || !place.gravity || !now.gravity) return true;
    const Vector3 down = found.place_from_view.rigid.rotation *
                         now.world_from_camera.rotation.transpose() * now.gravity->normalized();
    return (place.world_from_camera.rotation * down - place.gravity->normalized()).norm() <
           kAllowedTilt;
  }

  void NoteAlias(int slot, int inliers) {
    alias_inliers = std::max(alias_inliers, inliers);
    for (int other = 0; other < std::ssize(maps_); ++other) {
      if (maps_[other] == maps_[slot] &&
          viewpoints_[slot].ChangeTo(viewpoints_[other].map_from_camera) < kElsewhere)
        atlas_.NoteAlias(other, inliers);
    }
  }

  const Place& view_;
  const PlaceLabel& label_;
  const Camera& camera_;
  Atlas& atlas_;
  const PoseGraph& graph_;
  Random& random_;
  const Viewpoint here_;
  // By node.
  const std::vector<std::optional<Drift>> drifts_;
  // By slot.
  std::vector<Viewpoint> viewpoints_;
  std::vector<uint32_t> maps_;
  std::vector<bool> untried_;
};

LoopFinder::Result LoopFinder::Query(const Atlas::Draft& view, const Camera& camera, Atlas& atlas,
                                     const PoseGraph& graph) {
  std::erase_if(unconfirmed_, [&graph](const Revisit& revisit) {
    return !graph.Has(revisit.link.earlier) || !graph.Has(revisit.link.later);
  });
  Search search(view, camera, atlas, graph, random_);
  if (is_confirming()) {
    const GraphLink& last = unconfirmed_.back().link;
    search.TryNearest(NewestBy(last, graph), graph.node(last.earlier).map_epoch);
    search.unrecognised.clear();
  } else {
    search.TryNearest(graph.newest().map_from_camera(), graph.newest().map_epoch);
  }
  search.TryTheMostAlike();

  alias_inliers_ = std::max(search.alias_inliers, static_cast<int>(kAliasFade * alias_inliers_));
  Result result{.alias_inliers = alias_inliers_,
                .is_known = search.is_known,
                .unrecognised = std::move(search.unrecognised)};
  if (search.surprise_inliers <= kAliasMargin * alias_inliers_) search.surprise.reset();
  if (search.surprise) {
    familiar_queries_ = 0;
  } else if (familiar_queries_ > 0) {
    familiar_queries_ = search.expected ? kFamiliarQueries : familiar_queries_ - 1;
  }
  if (familiar_queries_ == 0) follow_ups_ = 0;
  if (follow_ups_ > 0 && search.expected) {
    --follow_ups_;
    result.revisits.push_back(*std::move(search.expected));
    result.shows_drift = true;
  } else if (auto& revisit = search.surprise ? search.surprise : search.expected) {
    Confirm(*std::move(revisit), view.label.inverse_distance, graph, result);
  } else {
    misses_ = std::min(misses_ + 1, kMaxMisses);
    if (misses_ == kMaxMisses) unconfirmed_.clear();
  }
  return result;
}

void LoopFinder::Confirm(Revisit revisit, double inverse_distance, const PoseGraph& graph,
                         Result& result) {
  if (!unconfirmed_.empty() &&
      !Agree(unconfirmed_.back().link, revisit.link, inverse_distance, graph))
    unconfirmed_.clear();
  misses_ = 0;
  unconfirmed_.push_back(std::move(revisit));
  if (unconfirmed_.size() < kConfirmations) return;
  result.revisits = std::exchange(unconfirmed_, {});
  result.closes_loop = std::exchange(familiar_queries_, kFamiliarQueries) == 0;
  const auto misfits = std::ranges::count_if(result.revisits, [&graph](const Revisit& seen) {
    return !(MisfitOf(seen.link, graph) < kClearMisfit);
  });
  result.shows_drift = misfits > std::ssize(result.revisits) / 2;
  if (result.shows_drift) follow_ups_ = kFollowUps;
  if (!result.shows_drift && !result.closes_loop) result.revisits.clear();
}

bool LoopFinder::is_eager() const {
  return is_confirming() || (follow_ups_ > kFollowUps / 2 && familiar_queries_ == kFamiliarQueries);
}

void LoopFinder::Restart() {
  unconfirmed_.clear();
  familiar_queries_ = follow_ups_ = 0;
}

void LoopFinder::Persist(Archive& archive) {
  archive(random_, unconfirmed_, misses_, follow_ups_, familiar_queries_, alias_inliers_);
  archive.Require(std::min({misses_, follow_ups_, familiar_queries_, alias_inliers_}) >= 0 &&
                  misses_ <= kMaxMisses);
}

}  // namespace reckon
