#pragma once

#include <algorithm>
#include <functional>
#include <map>
#include <vector>

#include "reckon/core/base/random.h"
#include "reckon/core/estimation/inertial_chain.h"
#include "reckon/core/estimation/unit_carrier.h"
#include "reckon/core/estimation/wheel_chain.h"
#include "reckon/core/estimation/window_problem.h"
#include "reckon/core/mapping/pose_link.h"

namespace reckon {

class Archive;

struct WindowOptions {
  // It holds more while the oldest is not yet determined. With 0 it leaves the poses as they are
  // given, and only fits the landmarks.
  int keyframes = 0;
  // Whether a road gives the unit. Sightings from retired keyframes then do not count: only a few
  // far tracks outlast the window, and their drift would bend the unit. Nor is it guessed by speed.
  bool is_on_road = false;
  bool has_wheels = false;
};

// The keyframes and landmarks that are estimated together, with a prior for those that have left.
// It keeps every hypothesis that the sightings have not ruled out, and its map shows the best. For
// each keyframe the calls are AddKeyframe, Observe and Link, Solve, Retire and then StartLandmark.
class Window {
 public:
  explicit Window(const WindowOptions& options,
                  const std::optional<ImuCalibration>& imu = std::nullopt);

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
  // These are seen from the newest keyframe. The tracking camera's sighting comes first.
  void Observe(uint64_t id, const Sighting& sighting, Sensor sensor = Sensor::kTrackingCamera);
  void StartLandmark(uint64_t id, const Sighting& sighting, double inverse_distance);

  // These two lead to the newest keyframe: from any earlier one, and from the one before.
  void Link(const PoseLink& link) { links_.push_back(link); }
  void Link(const Preintegration& readings) { readings_ = readings; }

  // For a newest keyframe that is known to stand where the one before does: the next Solve only
  // fits the landmarks.
  void HoldPoses() { is_held_ = true; }

  // Optimises each hypothesis, looks for others, and moves the map to the best.
  Unit Solve(Random& random);

  // Makes room for the next keyframe. A landmark that only one keyframe saw stays if `is_tracked`.
  void Retire(const std::function<bool(uint64_t)>& is_tracked);

  // Multiplies all lengths, about the newest keyframe.
  void Scale(double factor);

  // Of the motion between the keyframes of these indices, as a step of the latter: the
  // marginal, and the spread of the hypotheses. Between Solve and Retire.
  Matrix6 MotionCovariance(int from, int to) const;

  // From Solve on: whether ranges or links fix the unit, and so leave one hypothesis.
  bool has_metres() const { return has_metres_; }
  // What a rig's turns show: cameras that are apart then move differently.
  std::optional<UnitMeasurement> UnitByTurns() const;

  // The sightings' real standard deviation, in those that they state.
  double noise() const { return noise_; }
  int hypotheses() const { return 1 + static_cast<int>(alternatives_.size()); }

  // Empty without an IMU.
  const std::optional<InertialChain>& inertial() const { return inertial_; }
  void ForgetImu();
  // Empty without wheels.
  std::optional<WheelChain>& wheels() { return wheels_; }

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
  std::vector<KeyframeState> States() const;
  void AddKeyframeFactors(WindowProblem& problem);
  std::vector<Hypothesis> OptimizeHypotheses(const WindowProblem& problem, Random& random) const;
  Unit KeepUnit(const WindowProblem& problem, std::span<Hypothesis> hypotheses);
  void Adopt(const WindowProblem& problem, const Hypothesis& best);

  // In window_retirement.cc.
  void Forget(const std::function<bool(uint64_t)>& is_tracked);
  bool OldestIsDetermined() const;
  void MarginalizeOldest();
  void ShortenChain(int links);
  void Remove(int keyframe);
  void Release(int keyframe);

  const int usual_keyframes_;

  const bool moves_poses_;
  const bool is_on_road_;
  LocalMap map_;
  // KeyframeState's, for each keyframe of the map.
  std::vector<double> log_inverse_depths_;
  MarginalPrior prior_;
  // For a landmark that is part of the prior, the time of its last sighting there.
  std::map<uint64_t, int64_t> marginalized_until_ns_;
  std::vector<Alternative> alternatives_;
  std::vector<PoseLink> links_;
  std::optional<InertialChain> inertial_;
  std::optional<WheelChain> wheels_;
  UnitCarrier unit_;
  double noise_ = 1;

  // These two last until Solve.
  bool is_held_ = false;
  std::optional<Preintegration> readings_;

  bool has_metres_ = false;
  // WindowProblem::Marginals, from Solve until a keyframe is retired.
  Eigen::MatrixXd covariance_;
};

}  // namespace reckon
