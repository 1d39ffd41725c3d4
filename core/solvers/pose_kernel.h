#pragma once

#include <span>
#include <vector>

#include "reckon/core/solvers/pose_refinement.h"
#include "reckon/core/solvers/sighting_lanes.h"

namespace reckon {

// Matches laid out for the loops below, which evaluate ReprojectWidened on all of them.
class MatchBlocks {
 public:
  struct Block {
    LandmarkLanes landmarks;
    Lanes inverse_distance_variance;
    SightingLanes sightings;
  };

  explicit MatchBlocks(std::span<const LandmarkMatch> matches);

  int size() const { return size_; }
  std::span<const Block> blocks() const { return blocks_; }

 private:
  int size_;
  std::vector<Block> blocks_;
};

struct PoseSums {
  PoseTerms terms;
  // The inliers' squared errors, with their Cauchy weights.
  double weighted_error2 = 0;
  int inliers = 0;
  // A bit for each match: one byte for each block.
  std::vector<uint8_t> inlier_bits;
};

// The outliers have a part in the terms only `with_outliers`.
void SumPoseTerms(const MatchBlocks& matches, const Rigid& pose,
                  const PoseRefinementOptions& options, bool with_outliers, PoseSums& sums);

// The loss that RefinePose minimises, with every outlier costing the same.
double PoseCost(const MatchBlocks& matches, const Rigid& pose,
                const PoseRefinementOptions& options = {});

// RefinePose, for matches that are used more than once.
std::optional<PoseFit> RefinePose(const MatchBlocks& matches, const Rigid& guess,
                                  const PoseRefinementOptions& options,
                                  const ExtraPoseTerms& extra_terms = {});

}  // namespace reckon
