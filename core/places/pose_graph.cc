#include "reckon/core/places/pose_graph.h"

#include <algorithm>
#include <queue>
#include <utility>

#include "reckon/core/geometry/persist.h"
#include "reckon/core/places/graph_step.h"

namespace reckon {
namespace {

constexpr int kMaxSteps = 15;
// A long chain bends along directions of tiny curvature, which any real damping would freeze.
constexpr double kFirstTrustRadius = 1e12;

// Keeps the camera where it is in the map.
void MakeMetric(GraphNode& node) {
  if (!node.metric || node.map_from_world.scale == 1) return;
  node.map_from_world = {node.map_from_camera().rigid * node.world_from_camera.Inverse()};
}

}  // namespace

void GraphLink::MakeRigid() {
  const double scale = std::exchange(earlier_from_later.scale, 1);
  covariance.middleRows<3>(3) *= scale;
  covariance.middleCols<3>(3) *= scale;
}

bool PoseGraph::Has(uint64_t id) const {
  return std::ranges::binary_search(nodes_, id, {}, &GraphNode::id);
}

size_t PoseGraph::IndexOf(uint64_t id) const {
  return std::ranges::lower_bound(nodes_, id, {}, &GraphNode::id) - nodes_.begin();
}

bool PoseGraph::FollowsInEpoch(size_t index) const {
  return index > 0 && index < nodes_.size() && nodes_[index].epoch == nodes_[index - 1].epoch;
}

void PoseGraph::Advance(GraphNode frame) {
  frame.map_epoch = frame.epoch;
  const bool goes_on = !nodes_.empty() && newest().epoch == frame.epoch;
  // A blend of two corrections cannot follow a change of unit, so a node stands on either side.
  const bool changes = !goes_on || frame.length_factor != 1 || frame.metric != newest().metric;
  if (!nodes_.empty()) {
    frame.id = newest().id + 1;
    frame.map_from_world = newest().map_from_world;
  }
  if (goes_on) {
    frame.map_epoch = newest().map_epoch;
    if (!frame.gravity) frame.gravity = newest().gravity;
    if (frame.length_factor != 1) {
      frame.map_from_world = Similarity{newest().map_from_camera().rigid,
                                        newest().map_from_world.scale / frame.length_factor} *
                             Similarity{newest().world_from_camera.Inverse()};
    }
    if (frame.metric && frame.map_from_world.scale != 1) Unsettle();
  }
  MakeMetric(frame);
  if (!changes && !keeps_newest_) {
    const Drift last_step = std::exchange(frame.drift, newest().drift);
    frame.drift.Append(last_step);
    nodes_.pop_back();
  }
  keeps_newest_ = changes;
  nodes_.push_back(frame);
}

void PoseGraph::Unsettle() {
  steps_left_ = kMaxSteps;
  trust_radius_ = kFirstTrustRadius;
}

void PoseGraph::Merge(uint32_t from_map, uint32_t into_map, const Similarity& move) {
  for (GraphNode& node : nodes_) {
    if (node.map_epoch != from_map) continue;
    node.map_epoch = into_map;
    node.map_from_world = move * node.map_from_world;
    MakeMetric(node);
  }
}

// The error may be any turn at all, which is too far for the solver to start from.
void PoseGraph::MoveAfterBlindStretch(const GraphLink& link, const Similarity& move) {
  size_t first = IndexOf(link.later);
  while (FollowsInEpoch(first) && !nodes_[first].drift.is_blind()) --first;
  const uint64_t id = nodes_[first].id;
  const auto crosses = [id](const GraphLink& other) {
    return other.earlier < id && id <= other.later;
  };
  if (!FollowsInEpoch(first) || !crosses(link) || std::ranges::any_of(links_, crosses)) return;
  for (size_t i = first; FollowsInEpoch(i); ++i) {
    nodes_[i].map_from_world = move * nodes_[i].map_from_world;
    MakeMetric(nodes_[i]);
  }
}

void PoseGraph::Add(const GraphLink& link) {
  const GraphNode& earlier = node(link.earlier);
  const GraphNode& later = node(link.later);
  const Similarity move =
      earlier.map_from_camera() * link.earlier_from_later * later.map_from_camera().Inverse();
  if (earlier.map_epoch < later.map_epoch) {
    Merge(later.map_epoch, earlier.map_epoch, move);
  } else if (later.map_epoch < earlier.map_epoch) {
    Merge(earlier.map_epoch, later.map_epoch, move.Inverse());
  } else {
    MoveAfterBlindStretch(link, move);
  }
  if (link.later == newest().id) KeepNewest();
  links_.push_back(link);
  Unsettle();
}

// The one whose neighbours are surest of each other. A link makes it worth more, and the end of an
// epoch or of a unit goes only when there is nothing else.
size_t PoseGraph::LeastNeededNode() const {
  constexpr double kLinkedWorth = 4;
  // The newest may yet get links.
  constexpr size_t kSpared = 32;
  std::vector<bool> is_linked(nodes_.size());
  for (const GraphLink& link : links_) is_linked[IndexOf(link.later)] = true;
  std::pair<double, size_t> least = {HUGE_VAL, nodes_.size()};
  for (size_t i = 0; i + kSpared < nodes_.size(); ++i) {
    if (nodes_[i].holds_place) continue;
    const bool is_inner = FollowsInEpoch(i) && FollowsInEpoch(i + 1) &&
                          nodes_[i].length_factor == 1 && nodes_[i + 1].length_factor == 1;
    const double worth = (is_linked[i] ? kLinkedWorth : 1) *
                         (nodes_[i].drift.rotation + nodes_[i + 1].drift.rotation);
    least = std::min(least, {is_inner ? worth : HUGE_VAL, i});
  }
  return least.second;
}

// Its links pass to a neighbour, by odometry.
void PoseGraph::RemoveNode(size_t index) {
  const GraphNode& gone = nodes_[index];
  GraphNode& next = nodes_[index + 1];
  const bool has_next = FollowsInEpoch(index + 1);
  if (has_next || FollowsInEpoch(index)) {
    const bool forwards =
        has_next && (!FollowsInEpoch(index) || next.drift.rotation < gone.drift.rotation);
    const GraphNode& heir = forwards ? next : nodes_[index - 1];
    const Similarity gone_from_heir = forwards ? gone.StepTo(heir) : heir.StepTo(gone).Inverse();
    const Matrix7 carry = gone_from_heir.Inverse().Adjoint();
    for (GraphLink& link : links_) {
      if (link.later == gone.id) {
        link.later = heir.id;
        link.earlier_from_later = link.earlier_from_later * gone_from_heir;
        link.covariance = carry * link.covariance * carry.transpose();
      } else if (link.earlier == gone.id) {
        link.earlier = heir.id;
        link.earlier_from_later = gone_from_heir.Inverse() * link.earlier_from_later;
      } else {
        continue;
      }
      link.covariance += (forwards ? next : gone).drift.Covariance();
    }
  }
  std::erase_if(links_, [&gone](const GraphLink& link) {
    return link.earlier == gone.id || link.later == gone.id || link.earlier == link.later;
  });
  if (has_next) {
    const Drift second = std::exchange(next.drift, gone.drift);
    next.drift.Append(second);
    next.length_factor *= gone.length_factor;
  }
  nodes_.erase(nodes_.begin() + static_cast<ptrdiff_t>(index));
}

// The one that lies closest beside the link before it.
void PoseGraph::RemoveLeastNeededLink() {
  const auto gap = [this](uint64_t a, uint64_t b) {
    const size_t first = IndexOf(std::min(a, b));
    const size_t last = IndexOf(std::max(a, b));
    return nodes_[first].epoch == nodes_[last].epoch ? last - first : kMaxNodes;
  };
  std::pair<size_t, ptrdiff_t> least = {SIZE_MAX, 0};
  for (ptrdiff_t i = 1; i + 1 < std::ssize(links_); ++i) {
    const GraphLink& before = links_[i - 1];
    least = std::min(
        least, {gap(before.earlier, links_[i].earlier) + gap(before.later, links_[i].later), i});
  }
  links_.erase(links_.begin() + least.second);
}

void PoseGraph::Shrink() {
  while (nodes_.size() > kMaxNodes) RemoveNode(LeastNeededNode());
  while (links_.size() > kMaxLinks) RemoveLeastNeededLink();
}

// Dijkstra's search, by what each edge adds to the variance of the newest position.
std::vector<std::optional<Drift>> PoseGraph::DriftToNewest() const {
  std::vector<std::vector<std::pair<size_t, Drift>>> edges(nodes_.size());
  const Vector3 newest_position = newest().map_from_camera().rigid.translation;
  const auto connect = [&](size_t first, size_t second, Drift drift) {
    const GraphNode& end = nodes_[second];
    const double unit = end.map_from_world.scale;
    const double lever2 =
        (end.map_from_world * end.world_from_camera.translation - newest_position).squaredNorm();
    if (end.metric) drift.scale = 0;
    drift.translation =
        unit * unit * drift.translation + (drift.rotation + drift.scale / 3) * lever2;
    drift.length *= unit;
    edges[first].emplace_back(second, drift);
    edges[second].emplace_back(first, drift);
  };
  for (size_t i = 1; i < nodes_.size(); ++i) {
    if (FollowsInEpoch(i)) connect(i - 1, i, nodes_[i].drift);
  }
  for (const GraphLink& link : links_) {
    const Vector7 variances = link.covariance.diagonal();
    connect(IndexOf(link.earlier), IndexOf(link.later),
            {variances.head<3>().mean(), variances.segment<3>(3).mean(), variances[6],
             link.earlier_from_later.rigid.translation.norm() / link.earlier_from_later.scale});
  }
  std::vector<std::optional<Drift>> drifts(nodes_.size());
  std::vector<bool> is_done(nodes_.size());
  using Reached = std::pair<double, size_t>;
  std::priority_queue<Reached, std::vector<Reached>, std::greater<>> queue;
  drifts.back().emplace();
  queue.emplace(0, nodes_.size() - 1);
  while (!queue.empty()) {
    const size_t from = queue.top().second;
    queue.pop();
    if (is_done[from]) continue;
    is_done[from] = true;
    const Drift so_far = *drifts[from];
    for (const auto& [to, edge] : edges[from]) {
      const double variance = so_far.translation + edge.translation;
      if (drifts[to] && !(variance < drifts[to]->translation)) continue;
      drifts[to] = {so_far.rotation + edge.rotation, variance, so_far.scale + edge.scale,
                    so_far.length + edge.length};
      queue.emplace(variance, to);
    }
  }
  return drifts;
}

void PoseGraph::Improve() {
  if (is_settled()) return;
  steps_left_ = StepGraph(*this, trust_radius_, nodes_) ? steps_left_ - 1 : 0;
}

void Persist(Archive& archive, GraphNode& node) {
  Drift& drift = node.drift;
  archive(node.id, node.timestamp_ns, node.epoch, node.map_epoch, node.metric, node.holds_place,
          node.world_from_camera, node.map_from_world, node.gravity, drift.rotation,
          drift.translation, drift.scale, drift.length, node.length_factor);
  archive.Require(std::min({drift.rotation, drift.translation, drift.scale, drift.length}) >= 0 &&
                  node.length_factor > 0 && node.id < UINT64_MAX / 2);
}

void GraphLink::Persist(Archive& archive) {
  archive(earlier, later, earlier_from_later, covariance);
  archive.Require(earlier != later);
}

void PoseGraph::Persist(Archive& archive) {
  archive(nodes_, links_, keeps_newest_, steps_left_, trust_radius_);
  if (!archive.reading()) return;
  const auto has_both = [this](const GraphLink& link) {
    return Has(link.earlier) && Has(link.later);
  };
  archive.Require(
      std::ranges::adjacent_find(nodes_, std::greater_equal(), &GraphNode::id) == nodes_.end() &&
      std::ranges::all_of(links_, has_both) && steps_left_ >= 0 && steps_left_ <= kMaxSteps &&
      trust_radius_ >= 1 && trust_radius_ <= kFirstTrustRadius &&
      (nodes_.empty()
           ? is_settled()
           : keeps_newest_ || (!newest().holds_place &&
                               std::ranges::none_of(links_, [this](const GraphLink& link) {
                                 return std::max(link.earlier, link.later) == newest().id;
                               }))));
}

}  // namespace reckon
