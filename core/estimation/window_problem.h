#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "reckon/core/estimation/factors/keyframe_factor.h"
#include "reckon/core/estimation/factors/scene_depth_factor.h"
#include "reckon/core/estimation/marginal_prior.h"
#include "reckon/core/estimation/schur_complement.h"
#include "reckon/core/mapping/local_map.h"
#include "reckon/core/solvers/pose_refinement.h"

namespace reckon {

// One explanation of a window's sightings.
struct Hypothesis {
  std::vector<KeyframeState> keyframes;
  std::vector<LandmarkBlock> landmarks;
  // Twice the negative logarithm of the posterior.
  double cost = 0;
};

// What a sensor says of the unit of length.
struct UnitMeasurement {
  // Lengths times this are metres.
  double factor = 1;
  // As a share of it.
  double sigma = 0;
};

// The factors of a window, as a least-squares problem that any hypothesis can be put to.
class WindowProblem {
 public:
  // A landmark that the window has seen. Keyframes go by their index in the window.
  struct Track {
    uint64_t id = 0;
    const MapPoint* point = nullptr;
    // So many of its first sightings are anchors: their keyframes are taken as exact.
    int anchors = 0;
    KeyframeSet seen_from;
    int host = 0;
    int last = 0;
    // Its place among the blocks.
    int block = 0;
    int lane = 0;

    Landmark LandmarkIn(const Hypothesis& hypothesis) const {
      return hypothesis.landmarks[block][lane];
    }
  };

  // The window is the map's newest keyframes, one for each of `states`, which only weigh the
  // factors. The map and the prior must outlive it, and keep their sightings.
  WindowProblem(const LocalMap& map, std::vector<Track> tracks, const MarginalPrior& prior,
                std::span<const KeyframeState> states, double noise);
  WindowProblem(const WindowProblem&) = delete;

  // Ties the landmarks to a few of their sightings from keyframes that are held.
  void AddAnchors(const LocalMap& map);

  std::span<const Track> tracks() const { return tracks_; }
  // Whether enough landmarks have a measured distance to fix the unit.
  bool has_ranges() const { return ranged_tracks_ >= kLeastRangedTracks; }
  bool has_anchors() const { return !anchors_.empty(); }
  // Besides those of the landmarks. Marginalize leaves them out.
  void Add(std::unique_ptr<const KeyframeFactor> factor) { others_.push_back(std::move(factor)); }
  double noise() const { return noise_; }
  const Sighting& SightingOf(const Track& track, int keyframe) const {
    return *track.point->SightingFrom(first_number_ + keyframe);
  }

  // These keyframes, with the landmarks that fit them best.
  Hypothesis Complete(std::vector<KeyframeState> keyframes) const;
  // The same, where each landmark is first tried from its value in the map.
  Hypothesis CompleteFromMap(std::vector<KeyframeState> keyframes) const;

  // What one keyframe saw of the landmarks that the keyframes `used` give.
  std::vector<LandmarkMatch> MatchesOf(int keyframe, std::span<const KeyframeState> keyframes,
                                       KeyframeSet used) const;

  // Levenberg-Marquardt on the keyframes, with the landmarks eliminated and refitted after each
  // step. The first keyframe's pose is held. It gives up once a cost of `to_reach` is out of reach.
  void Optimize(Hypothesis& hypothesis, int max_iterations, double to_reach = HUGE_VAL) const;

  // The covariance of all keyframes' steps, with the first pose held and the unit carried by the
  // best-known depths, unless it `has_metres`. Sets each landmark's variance, with the keyframes'
  // share.
  Eigen::MatrixXd Marginals(Hypothesis& hypothesis, bool has_metres = false) const;

  // How well the anchors fix the logarithm of the unit, as an inverse variance.
  double UnitInformation(const Hypothesis& hypothesis) const;

  // What the distances between a rig's cameras say of the unit, in a problem without anchors. Empty
  // where they say nothing.
  std::optional<UnitMeasurement> UnitByRig(const Hypothesis& hypothesis) const;

  // The prior that takes the place of the first keyframe and of all the problem's tracks.
  MarginalPrior Marginalize(const Hypothesis& hypothesis) const;

  // The sightings' standard deviation in those that they state, by the median error. Empty
  // without enough long tracks.
  std::optional<double> MeasureNoise(const Hypothesis& hypothesis) const;

 private:
  static constexpr int kLeastRangedTracks = 10;

  void LayOutBlocks();
  void Linearize(const Hypothesis& hypothesis) const;
  // Factors the Hessian in place, and returns ChangeOfUnit, whitened by it.
  Eigen::VectorXd WhitenedUnit(const Hypothesis& hypothesis) const;
  void SumCost(Hypothesis& hypothesis) const;

  const MarginalPrior& prior_;
  const double noise_;
  const int64_t first_number_;
  std::vector<Track> tracks_;
  std::vector<SightingLanes> sightings_;
  std::vector<SightingLanes> ranges_;
  int ranged_tracks_ = 0;
  std::vector<SightingLanes> anchors_;
  std::vector<TrackBlock> blocks_;
  std::vector<SceneDepthFactor> depth_walks_;
  std::vector<std::unique_ptr<const KeyframeFactor>> others_;
  // Only kept for its memory.
  mutable SchurComplement reduced_;
};

}  // namespace reckon
