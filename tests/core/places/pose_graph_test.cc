#include "reckon/core/places/pose_graph.h"

#include <gtest/gtest.h>

namespace reckon {
namespace {

constexpr int kLapNodes = 100;

// A level circle of radius 10; y is down.
Rigid OnCircle(int index) {
  const Matrix3 turn = ExpRotation({0, 2 * std::numbers::pi * index / kLapNodes, 0});
  return {turn, turn * Vector3(-10, 0, 0) + Vector3(10, 0, 0)};
}

// Odometry whose every step is turned by `twist` and is `growth` times as long as the last.
class DriftingLaps {
 public:
  DriftingLaps(const Vector3& twist, double growth, const GraphNode& kind)
      : twist_{ExpRotation(twist)}, growth_(growth), frame_(kind) {}

  void Advance() {
    if (!graph.nodes().empty()) {
      Rigid step = OnCircle(1) * twist_;
      step.translation *= unit_ *= growth_;
      frame_.world_from_camera = frame_.world_from_camera.Plus(step.Minus({}));
      frame_.drift = {1e-6, 1e-6, 1e-4, step.translation.norm()};
      ++frame_.timestamp_ns;
    }
    graph.Advance(frame_);
    graph.KeepNewest();
  }

  // From the same place on the first lap.
  void Link() {
    graph.Add({graph.newest().id % kLapNodes, graph.newest().id, Similarity{{}, 1 / unit_},
               1e-8 * Matrix7::Identity()});
  }

  void Settle() {
    while (!graph.is_settled()) graph.Improve();
  }

  double WorstError() const {
    double worst = 0;
    for (const GraphNode& node : graph.nodes()) {
      const Vector3 truth = OnCircle(static_cast<int>(node.timestamp_ns)).translation;
      worst = std::max(worst, (node.map_from_camera().rigid.translation - truth).norm());
    }
    return worst;
  }

  PoseGraph graph;

 private:
  const Rigid twist_;
  const double growth_;
  GraphNode frame_;
  double unit_ = 1;
};

TEST(PoseGraph, TakesOutADriftOfTurnAndScale) {
  DriftingLaps laps({0, 0.002, 0}, 1.005, {});
  for (int i = 0; i <= kLapNodes; ++i) laps.Advance();
  laps.Link();
  EXPECT_GT(laps.WorstError(), 4);
  laps.Settle();
  EXPECT_LT(laps.WorstError(), 0.15);
}

TEST(PoseGraph, KeepsMetresAndGravity) {
  DriftingLaps laps({0.0003, 0.002, 0}, 1, {.metric = true, .gravity = Vector3(0, 9.8, 0)});
  for (int i = 0; i <= kLapNodes; ++i) laps.Advance();
  laps.Link();
  laps.Settle();
  EXPECT_LT(laps.graph.newest().map_from_camera().rigid.translation.norm(), 0.01);
  for (const GraphNode& node : laps.graph.nodes()) EXPECT_EQ(node.map_from_world.scale, 1);
  const Matrix3& halfway = laps.graph.node(kLapNodes / 2).map_from_world.rigid.rotation;
  EXPECT_GT(LogRotation(halfway).norm(), 5 * kDegree);
  EXPECT_LT((halfway.col(1) - Vector3::UnitY()).norm(), 0.1 * kDegree);
}

TEST(PoseGraph, StaysBoundedAndRightOverManyLaps) {
  DriftingLaps laps({0, 0.0002, 0}, 1, {.metric = true});
  for (int i = 0; i < 25 * kLapNodes; ++i) {
    laps.Advance();
    if (i < kLapNodes) laps.graph.SetHoldsPlace(i, true);
    if (i >= kLapNodes && i % 3 == 0) laps.Link();
    laps.graph.Shrink();
  }
  EXPECT_EQ(laps.graph.nodes().size(), PoseGraph::kMaxNodes);
  EXPECT_EQ(laps.graph.links().size(), PoseGraph::kMaxLinks);
  laps.Settle();
  EXPECT_LT(laps.WorstError(), 0.03);
}

TEST(PoseGraph, PutsEarlierLengthsInMetresOnceTheUnitIsKnown) {
  PoseGraph graph;
  const auto at = [](double z) { return Rigid{Matrix3::Identity(), {0, 0, z}}; };
  const Drift drift{1e-6, 1e-6, 1e-6, 1};
  graph.Advance({});
  graph.Advance({.world_from_camera = at(1), .drift = drift});
  graph.Advance({.metric = true, .world_from_camera = at(2), .drift = drift, .length_factor = 3});
  while (!graph.is_settled()) graph.Improve();
  EXPECT_NEAR(graph.nodes()[1].map_from_camera().rigid.translation.z(), 3, 0.01);
  EXPECT_NEAR(graph.newest().map_from_camera().rigid.translation.z(), 4, 0.01);
  EXPECT_EQ(graph.newest().map_from_world.scale, 1);
}

}  // namespace
}  // namespace reckon
