#pragma once

#include <span>

#include "reckon/core/places/pose_graph.h"

namespace reckon {

// Moves the graph's `nodes` by one step of Levenberg and Marquardt in Ceres, and shrinks the trust
// region if the step fails. False once another step would change little.
//
// Each map's first node stays where it is. Metric nodes keep their scale, and those with an IMU
// turn only about gravity.
bool StepGraph(const PoseGraph& graph, double& trust_radius, std::span<GraphNode> nodes);

}  // namespace reckon
