#pragma once

#include <algorithm>
#include <functional>
#include <map>
#include <vector>

#include "reckon/core/base/random.h"
#include "reckon/core/estimation/unit_carrier.h"
#include "reckon/core/estimation/window_problem.h"

namespace reckon {

class Archive;

// The keyframes and landmarks that are estimated together, with a prior for those that have left.
// It keeps every hypothesis that the sightings have not ruled out, and its map shows the best. For
// each keyframe the calls are AddKeyframe, Observe, Solve, Retire and then StartLandmark.
class Window {
 public:
  // It holds more while the oldest keyframe is not yet determined.
  explicit Window(int usual_keyframes)
      : usual_keyframes_(std::max(kLeastKeyframes, usual_keyframes)) {}

  const LocalMap& map() const { return map_; }
  // Points may be erased from it. After any other change, call Restart.
  LocalMap& map() { return map_; }

  // The map's newest keyframes. Those before them are retired, and only anchor landmarks.
  std::span<const StampedPose> keyframes() const {
    return std::span(map_.keyframes()).last(size());
  }

  // Takes the map as it stands, and forgets all else. `inverse_depth` is about the scene's.
  void Restart(double inverse_depth);

  // `inverse_depth` is about the scene's, and is used if this is the first.
  void AddKeyframe(const StampedPose& pose, double inverse_depth);
  // These two are seen from the newest keyframe.
  void Observe(uint64_t id, const Sighting& sighting);
  void StartLandmark(uint64_t id, const Sighting& sighting, double inverse_distance);

  // Optimises each hypothesis, looks for others, and moves the map to the best.
  Unit Solve(Random& random);

  // Makes room for the next keyframe. A landmark that only one keyframe saw stays if `is_tracked`.
  void Retire(const std::function<bool(uint64_t)>& is_tracked);

  // Of the motion from the keyframe of this index to the newest, as a step of the latter: the
  // marginal, and the spread of the hypotheses. Between Solve and Retire.
  Matrix6 MotionCovariance(int from) const;

  // The sightings' real standard deviation, in those that they state.
  double noise() const { return noise_; }
  int hypotheses() const { return 1 + static_cast<int>(alternatives_.size()); }

  void Persist(Archive& archive);

 private:
  static constexpr int kLeastKeyframes = 3;

  // A hypothesis other than the best. Its landmarks follow from its keyframes.
  struct Alternative {
    std::vector<KeyframeState> keyframes;
    // Its probability over the best's.
    double odds = 0;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(keyframes, odds);
    }
  };

  int size() const { return static_cast<int>(log_inverse_depths_.size()); }
  int64_t first_number() const { return map_.newest_number() + 1 - size(); }
  std::vector<WindowProblem::Track> Tracks() const;
  void Forget(const std::function<bool(uint64_t)>& is_tracked);
  std::vector<KeyframeState> States() const;
  std::vector<Hypothesis> OptimizeHypotheses(const WindowProblem& problem, Random& random) const;
  Unit KeepUnit(const WindowProblem& problem, std::span<Hypothesis> hypotheses);
  void Adopt(const WindowProblem& problem, const Hypothesis& best);
  bool OldestIsDetermined() const;
  void MarginalizeOldest();
  void Remove(int keyframe);
  void Release(int keyframe);

  const int usual_keyframes_;

  LocalMap map_;
  // KeyframeState's, for each keyframe of the map.
  std::vector<double> log_inverse_depths_;
  MarginalPrior prior_;
  // For a landmark that is part of the prior, the time of its last sighting there.
  std::map<uint64_t, int64_t> marginalized_until_ns_;
  std::vector<Alternative> alternatives_;
  UnitCarrier unit_;
  double noise_ = 1;

  // WindowProblem::Marginals, from Solve until a keyframe is retired.
  Eigen::MatrixXd covariance_;
};

}  // namespace reckon
