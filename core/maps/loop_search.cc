#include "reckon/core/maps/loop_search.h"

#include <algorithm>

#include "reckon/core/maps/map_search.h"

namespace reckon {
namespace {

// A place is visited again only after this much change of view.
constexpr double kMinTravel = 2;
// A link needs this many others that agree, within so many places on either side.
constexpr int kSupporters = 2;
constexpr int kSupporterReach = 3;

// Where an earlier node puts a place.
struct Proposal {
  GraphLink link;
  Viewpoint viewpoint;
  // Poses of one piece are in one frame.
  uint32_t piece = 0;
};

using Proposals = std::vector<std::optional<Proposal>>;

bool IsConvincing(std::span<const Fix> fixes) {
  return !fixes.empty() && fixes[0].StandsAlone() &&
         (fixes.size() == 1 || fixes[0].inliers() > kAliasMargin * fixes[1].inliers());
}

Proposals ProposeInBase(const Camera& camera, const Map& base, const std::stop_token& stop,
                        const Placement& placement) {
  Proposals proposals(placement.places.size());
  Random random;
  for (size_t i = 0; i < proposals.size() && !stop.stop_requested(); ++i) {
    const std::vector<Fix> fixes =
        MapSearch(base, *placement.places[i].place, camera, random).Everywhere();
    if (IsConvincing(fixes))
      proposals[i] = {{0, i + 1, fixes[0].pose(), fixes[0].covariance()}, fixes[0].viewpoint};
  }
  return proposals;
}

Proposals ProposeLoops(const Camera& camera, const std::stop_token& stop,
                       const Placement& placement) {
  const Map own({.places = placement.places});
  Proposals proposals(placement.places.size());
  Random random;
  std::vector<double> travels = {0};
  for (size_t i = 1; i < proposals.size() && !stop.stop_requested(); ++i) {
    const MapPlace& place = placement.places[i];
    travels.push_back(travels.back() +
                      place.viewpoint().ChangeTo({placement.places[i - 1].map_from_camera}));
    const std::vector<Fix> fixes =
        MapSearch(own, *place.place, camera, random).Everywhere([&](size_t other) {
          return other < i && (placement.node(other).epoch != placement.node(i).epoch ||
                               travels[i] - travels[other] >= kMinTravel);
        });
    if (!IsConvincing(fixes)) continue;
    const Fix& fix = fixes[0];
    proposals[i] = {
        {fix.place + uint64_t{1}, i + 1, fix.recognition.place_from_view, fix.covariance()},
        fix.viewpoint,
        placement.pieces[fix.place]};
  }
  return proposals;
}

int CountSupporters(const Proposals& proposals, const Proposal& own, const Placement& placement) {
  const auto index = static_cast<int>(own.link.later - 1);
  int supporters = 0;
  for (int i = std::max(0, index - kSupporterReach);
       i <= index + kSupporterReach && i < std::ssize(proposals); ++i) {
    const std::optional<Proposal>& other = proposals[i];
    if (i == index || !other || other->piece != own.piece ||
        placement.node(i).epoch != placement.node(index).epoch)
      continue;
    const Similarity carried = other->viewpoint.map_from_camera *
                               Similarity{placement.places[i].map_from_camera.Inverse() *
                                          placement.places[index].map_from_camera};
    supporters +=
        own.viewpoint.AgreesWith(carried, own.link.covariance + other->link.covariance) ? 1 : 0;
  }
  return supporters;
}

// By what the graph knows so far. Its epochs are chains, so this goes back along the place's own to
// the earlier node, or to the last node that is tied to the same map.
bool IsWithinDrift(const GraphLink& link, double inverse_distance, const PoseGraph& graph) {
  const GraphNode& earlier = graph.node(link.earlier);
  const GraphNode& later = graph.node(link.later);
  if (earlier.map_epoch != later.map_epoch) return true;
  const GraphLink* tie = nullptr;
  if (earlier.epoch != later.epoch) {
    if (graph.links().empty() || graph.links().back().earlier != link.earlier) return true;
    tie = &graph.links().back();
    if (graph.node(tie->later).epoch != later.epoch) return true;
  }
  const GraphNode& start = tie != nullptr ? graph.node(tie->later) : earlier;
  const Similarity start_pose = tie != nullptr ? earlier.map_from_camera() * tie->earlier_from_later
                                               : earlier.map_from_camera();
  Drift drift;
  if (tie != nullptr) {
    const Vector7 variances = tie->covariance.diagonal();
    drift = {variances.head<3>().mean(), variances.segment<3>(3).mean(), variances[6]};
  }
  for (uint64_t id = start.id + 1; id <= later.id; ++id) drift.Append(graph.nodes()[id].drift);
  drift.translation *= start_pose.scale * start_pose.scale;
  drift.length *= start_pose.scale;
  return drift.Explains(
      start_pose * Similarity{start.world_from_camera.Inverse() * later.world_from_camera},
      {earlier.map_from_camera() * link.earlier_from_later, inverse_distance}, link.covariance,
      later.metric);
}

void AddBelievable(const Proposals& proposals, int supporters, Placement& placement) {
  PoseGraph& graph = placement.graph;
  for (const std::optional<Proposal>& proposal : proposals) {
    if (!proposal || CountSupporters(proposals, *proposal, placement) < supporters) continue;
    GraphLink link = proposal->link;
    if (graph.node(link.earlier).metric && graph.node(link.later).metric) {
      if (!HasTheSameSize(link.earlier_from_later, link.covariance)) continue;
      link.MakeRigid();
    }
    if (IsWithinDrift(link, proposal->viewpoint.inverse_distance, graph)) graph.Add(link);
  }
}

// The session has tied these epochs, by links that it may no longer have.
void TiePieces(Placement& placement) {
  for (size_t i = 1; i < placement.places.size(); ++i) {
    if (placement.node(i).epoch == placement.node(i - 1).epoch) continue;
    // The closest two of this epoch's places and its piece's earlier ones.
    std::tuple<double, size_t, size_t> closest = {HUGE_VAL, 0, 0};
    for (size_t later = i;
         later < placement.places.size() && placement.node(later).epoch == placement.node(i).epoch;
         ++later) {
      for (size_t earlier = 0; earlier < i; ++earlier) {
        if (placement.pieces[earlier] != placement.pieces[i]) continue;
        closest = std::min(closest, {placement.places[earlier].viewpoint().ChangeTo(
                                         {placement.places[later].map_from_camera}),
                                     earlier, later});
      }
    }
    const auto [change, earlier, later] = closest;
    if (change == HUGE_VAL) continue;
    // Far looser than a recognition, which takes over where there is one.
    constexpr double kVariance = kSameAnswer * kSameAnswer / 9;
    const MapPlace& place = placement.places[later];
    placement.graph.Add(
        {earlier + 1,
         later + 1,
         {placement.places[earlier].map_from_camera.Inverse() * place.map_from_camera},
         Drift{kVariance, kVariance / std::pow(place.inverse_distance, 2), kVariance}
             .Covariance()});
  }
}

}  // namespace

void LinkPlaces(const Camera& camera, const Map* base, const std::stop_token& stop,
                Placement& placement) {
  const int supporters = std::min(kSupporters, static_cast<int>(placement.places.size()) - 1);
  TiePieces(placement);
  AddBelievable(ProposeLoops(camera, stop, placement), supporters, placement);
  if (base != nullptr)
    AddBelievable(ProposeInBase(camera, *base, stop, placement), supporters, placement);
  while (!placement.graph.is_settled() && !stop.stop_requested()) placement.graph.Improve();
}

}  // namespace reckon
