#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "reckon/core/solvers/sighting_lanes.h"

// The vector loops of ReducedBundle, on blocks of eight landmarks.
namespace reckon::bundle_kernel {

// One sighting of each of a block's landmarks, where it has one.
struct Views {
  SightingLanes sightings;
  // The free pose that they are from. With kFixed they are in the world's frame, and may each be
  // from another pose.
  int pose;
};
inline constexpr int kFixed = -1;

// How one free pose and each of a block's landmarks pull on each other: a row for each of the
// pose's six steps.
struct Link {
  std::array<VectorLanes, 6> rows;
  int pose;
};

struct Points {
  LandmarkLanes landmarks;
  // The columns of each TangentBasis(direction).
  std::array<VectorLanes, 2> basis;
  // What Landmark::AddPrior gives.
  Lanes prior_information, prior_gradient, prior_cost;

  // Results, by the step of Landmark::Move with the poses held still.
  std::array<VectorLanes, 3> covariance;
  VectorLanes gradient;

  // Its views and links are those before these and after the previous block's, in order of pose.
  size_t views_end, links_end;
};

struct Blocks {
  std::vector<Points> points;
  std::vector<Views> views;
  std::vector<Link> links;
  // Scratch: each lane's share of the reduced system.
  std::vector<VectorLanes> sums;
};

// What remains once the landmarks are eliminated. Only the Hessian's lower blocks are meaningful.
struct PoseTerms {
  Eigen::MatrixXd hessian;
  Eigen::VectorXd gradient;
};

// Sets the links and each block's results, and returns the cost. Unless `terms` is null it sets
// those too, which must have their sizes.
double Linearize(std::span<const Rigid> free_poses, double robust_scale, Blocks& blocks,
                 PoseTerms* terms);

// Each landmark's step to its optimum once the poses have changed. It uses up the gradients.
std::vector<VectorLanes> FollowPoses(std::span<const Vector6> changes, Blocks& blocks);

}  // namespace reckon::bundle_kernel
