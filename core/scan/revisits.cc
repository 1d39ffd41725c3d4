#include "reckon/core/scan/revisits.h"

#include <map>
#include <numeric>

#include "reckon/core/maps/loop_search.h"

namespace reckon::scan {
namespace {

// What an adjusted path drifts by in a radian of change of view: in radians, and in scale.
constexpr double kTurnDrift = 0.04;
constexpr double kScaleDrift = 0.15;
constexpr double kMetricScaleDrift = 0.001;
// And the change that a stretch without measured poses counts as.
constexpr double kUnmeasuredChange = 10;
// Keyframes within this many of each other are of one pass.
constexpr int kPassReach = 8;
constexpr size_t kMaxPasses = 4;
// Fewer shared points leave a pose, or its scale, open.
constexpr int kMinSharedPoints = 8;

Drift DriftBetween(const Footage& footage, const Keyframe& from, const Keyframe& to) {
  const double change = IsMeasuredBetween(footage.frames, from.frame, to.frame)
                            ? 0.01 + from.viewpoint().ChangeTo({to.world_from_camera})
                            : kUnmeasuredChange;
  const double turn = kTurnDrift * kTurnDrift * change;
  return {turn, turn / std::pow(from.inverse_distance, 2),
          std::pow(footage.frames[to.frame].metric ? kMetricScaleDrift : kScaleDrift, 2) * change,
          (to.world_from_camera.translation - from.world_from_camera.translation).norm()};
}

}  // namespace

std::vector<MapPlace> PlacesOf(const Model& model) {
  const std::vector<std::vector<int>> points = model.PointsByKeyframe();
  std::vector<MapPlace> places;
  for (int i = 0; i < std::ssize(model.keyframes); ++i) {
    const Keyframe& keyframe = model.keyframes[i];
    const auto place = std::make_shared<Place>(points[i].empty() ? Place() : keyframe.place);
    if (!points[i].empty()) LendDistances(model.RaysOf(points[i], i), *place);
    places.push_back({keyframe.world_from_camera, keyframe.inverse_distance, 0, place});
  }
  return places;
}

void CloseLoops(const Footage& footage, Model& model) {
  Placement placement{PlacesOf(model)};
  PoseGraph& graph = placement.graph;
  graph.Advance({.metric = true});
  for (size_t i = 0; i < model.keyframes.size(); ++i) {
    const Keyframe& keyframe = model.keyframes[i];
    const OdometryFrame& frame = footage.frames[keyframe.frame];
    GraphNode node{.timestamp_ns = frame.timestamp_ns,
                   .epoch = frame.epoch + 1,
                   .metric = frame.metric,
                   .world_from_camera = keyframe.world_from_camera};
    if (frame.down) node.gravity = keyframe.world_from_camera.rotation * *frame.down;
    if (node.epoch == graph.newest().epoch)
      node.drift = DriftBetween(footage, model.keyframes[i - 1], keyframe);
    graph.KeepNewest();
    graph.Advance(node);
    placement.pieces.push_back(keyframe.piece);
  }
  LinkPlaces(model.camera, nullptr, {}, placement);
  std::vector<Similarity> poses;
  for (size_t i = 0; i < model.keyframes.size(); ++i) {
    poses.push_back(placement.node(i).map_from_camera());
    model.keyframes[i].piece = placement.node(i).map_epoch;
  }
  model.Move(poses);
}

std::vector<int> PassesNear(const Model& model, uint32_t piece, const Rigid& world_from_camera) {
  std::vector<std::pair<double, int>> in_sight;
  for (int i = 0; i < std::ssize(model.keyframes); ++i) {
    const double change = model.keyframes[i].viewpoint().ChangeTo({world_from_camera});
    if (model.keyframes[i].piece == piece && change < kElsewhere) in_sight.emplace_back(change, i);
  }
  std::ranges::sort(in_sight);
  std::vector<int> passes;
  for (const auto& near : in_sight) {
    const auto is_same = [&](int other) { return std::abs(other - near.second) <= kPassReach; };
    if (passes.size() < kMaxPasses && std::ranges::none_of(passes, is_same))
      passes.push_back(near.second);
  }
  return passes;
}

void KeepLargestPart(const Footage& footage, Model& model) {
  const std::vector<std::vector<int>> points = model.PointsByKeyframe();
  std::vector<int> parents(points.size());
  std::iota(parents.begin(), parents.end(), 0);
  const auto part_of = [&](int keyframe) {
    while (parents[keyframe] != keyframe) keyframe = parents[keyframe] = parents[parents[keyframe]];
    return keyframe;
  };
  for (int i = 0; i < std::ssize(points); ++i) {
    std::map<int, int> shared;
    for (const int index : points[i]) {
      for (const Measurement& seen : model.points[index].measurements) ++shared[seen.keyframe];
    }
    if (i > 0 && footage.frames[model.keyframes[i].frame].metric &&
        IsMeasuredBetween(footage.frames, model.keyframes[i - 1].frame, model.keyframes[i].frame))
      shared[i - 1] = kMinSharedPoints;
    for (const auto& [other, count] : shared) {
      if (count >= kMinSharedPoints) parents[part_of(other)] = part_of(i);
    }
  }
  std::vector<int> sizes(points.size());
  for (int i = 0; i < std::ssize(points); ++i) ++sizes[part_of(i)];
  const auto largest = std::ranges::max_element(sizes) - sizes.begin();
  std::vector<bool> is_kept(points.size());
  for (int i = 0; i < std::ssize(points); ++i) is_kept[i] = part_of(i) == largest;
  model.KeepKeyframes(is_kept);
}

}  // namespace reckon::scan
