#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "reckon/core/estimation/factors/keyframe_factor.h"
#include "reckon/core/estimation/inertial_problem.h"

namespace reckon {

class Archive;

// The IMU's part of a window: its states at the newest keyframes, the readings that link those, and
// a prior for all that came before. The states are eliminated beneath the poses, as landmarks are,
// so one chain serves every hypothesis. It only follows vision until it has agreed for a while.
//
// `keyframes` are always the window's. For each, the calls are Extend, Factor, Fit and Shorten.
class InertialChain {
 public:
  explicit InertialChain(const ImuCalibration& imu) : imu_(WithRealisticNoise(imu)) {}

  const ImuCalibration& calibration() const { return imu_; }
  // At the newest keyframe. Empty before the first link.
  const std::optional<ImuBelief>& newest() const { return newest_; }
  // Whether it has agreed with vision, and reaches the newest keyframe.
  bool is_trusted() const { return agreed_s_ >= kProbationS; }
  // Of the metre, as a share of it. Empty while that is anyone's guess.
  std::optional<double> scale_sigma() const;
  // Whether the accelerometer helps too.
  bool gives_translation() const;
  // The last fit failed although the scale was known.
  bool misfits() const { return misfits_; }

  // The readings as they are to be integrated from the newest keyframe on.
  Preintegration Integrate(std::span<const ImuInterval> intervals, double clock_error_s) const;

  // Adds the newest keyframe. Without readings the chain starts anew there, and keeps what it knows
  // but the velocity. Unless the map `has_metres`, the scene's depth gives a guess of its unit.
  void Extend(std::span<const StampedPose> keyframes, const std::optional<Preintegration>& readings,
              bool has_metres, double inverse_depth);
  // Null unless it is trusted. The chain must not change while it is in use.
  std::unique_ptr<const KeyframeFactor> Factor() const;
  // To the solved poses. `motion_covariance` is of the motion from a keyframe to the next.
  void Fit(std::span<const StampedPose> keyframes,
           const std::function<Matrix6(int)>& motion_covariance);
  // Marginalises the oldest links until at most so many are left.
  void Shorten(std::span<const StampedPose> keyframes, int links);

  // The map's lengths were multiplied.
  void Scale(double factor);
  void Forget();

  int links() const { return static_cast<int>(links_.size()); }
  void Persist(Archive& archive);

 private:
  static constexpr double kProbationS = 0.7;

  class Eliminated;

  struct Link {
    Preintegration readings;
    // At its end.
    ImuState state;
    // Vision's, of its motion.
    Matrix6 motion_covariance = Matrix6::Zero();

    void Persist(Archive& archive);
  };

  void Start(const Rigid& pose, const Preintegration& readings);
  void Break();
  std::vector<NavigationState> StatesAt(std::span<const StampedPose> keyframes) const;
  void AddConstraints(InertialProblem& problem) const;
  // With vision's error as part of the noise, and all of that times `inflation`.
  void AddLooseLink(int link, std::span<const NavigationState> states, double inflation,
                    InertialProblem& problem) const;
  void MarginalizeOldest(std::span<const NavigationState> states);
  void Drift(const Rigid& from, const Rigid& to, double seconds);

  const ImuCalibration imu_;
  // Both at the chain's first keyframe.
  ImuBelief prior_;
  ImuState first_;
  std::vector<Link> links_;
  std::optional<ImuBelief> newest_;
  double agreed_s_ = 0;
  bool misfits_ = false;
  bool has_metres_ = false;
  double inverse_depth_ = 1;
  // Where the scale and gravity are not yet known, these stand in: for the noise, and as the point
  // at which gravity's magnitude is linearised.
  double nominal_metre_ = 1;
  Vector3 down_ = Vector3::UnitY();
};

}  // namespace reckon
