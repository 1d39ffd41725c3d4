#pragma once

#include <optional>
#include <span>

#include "reckon/core/base/random.h"
#include "reckon/core/solvers/pose_refinement.h"

// The motion between two frames from samples of their flow. Poses are from_from_to.
namespace reckon::flow {

// The mode of P3P samples, drawn by the matches' rigidness, by mean-shift in se(3). The covariance
// is that of the samples around the mode, over their number.
std::optional<PoseFit> PoseByMeanShift(std::span<const LandmarkMatch> matches,
                                       std::span<const double> rigidness, const Rigid& guess,
                                       Random& random);

// A first motion, from flow alone.
struct EpipolarStart {
  // With a unit translation, or none where the flow is that of a pure rotation.
  Rigid from_from_to;
  // The median over the matches, in radians.
  double parallax = 0;
  // The share of matches that agree.
  double agreement = 0;
};

// Without depths, by least median of squares. The landmarks give only their directions.
EpipolarStart StartFromEpipolarGeometry(std::span<const LandmarkMatch> matches, Random& random);

}  // namespace reckon::flow
