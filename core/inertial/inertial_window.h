#pragma once

#include <deque>
#include <span>

#include "reckon/core/inertial/preintegration.h"

namespace ceres {
class Problem;
}

namespace reckon {

// The velocities and biases at the latest keyframes, gravity, and the IMU's factors between them.
// What has left the window stays as a prior on its oldest state and on gravity.
//
// Keyframes are given as a list that ends with the newest, and their poses are the camera's.
class InertialWindow {
 public:
  explicit InertialWindow(const ImuCalibration& calibration) : calibration_(calibration) {}

  // Starts a new chain at the newest keyframe. Gravity and the biases are kept as far as they are
  // known.
  void Restart();
  // Also forgets those.
  void Forget();

  // Adds the newest keyframe, which `intervals` lead to. `pose_covariance` is what vision leaves of
  // it.
  void Extend(std::span<const StampedPose> keyframes, std::span<const ImuInterval> intervals,
              const Matrix6& pose_covariance);

  // Adds the factors to a bundle adjustment whose newest `free_poses` move. `steps` has a block for
  // each keyframe.
  void AddTerms(std::span<const StampedPose> keyframes, int free_poses, ceres::Problem& problem,
                std::span<Vector6> steps);

  // Fits the states to the poses as they are. Returns the mean squared error in standard
  // deviations.
  double FitToPoses(std::span<const StampedPose> keyframes);

  // Multiplies the velocities.
  void Scale(double factor);

  // Turns the oldest factors into the prior, until `factors` are left.
  void Shrink(std::span<const StampedPose> keyframes, int factors);

  double chain_seconds() const { return chain_seconds_; }
  size_t keyframes() const { return states_.size(); }
  const Vector3& gravity() const { return gravity_; }
  const MotionState& newest() const { return states_.back(); }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(states_, factors_, gravity_, prior_mean_, prior_whitening_, chain_seconds_);
    archive.Require(
        states_.size() == factors_.size() + 1 &&
        (chain_seconds_ == 0 || (prior_mean_.size() == 12 && prior_whitening_.rows() == 12 &&
                                 prior_whitening_.cols() == 12)));
  }

 private:
  struct Factor {
    Preintegration imu;
    Matrix6 pose_covariance;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(imu, pose_covariance);
    }
  };

  // `loose_poses` of its two are held fixed though only roughly known, and their errors count as
  // the factor's.
  Eigen::MatrixXd Whitening(const Factor& factor, int loose_poses) const;
  void SetPrior(const Eigen::VectorXd& sigmas);

  ImuCalibration calibration_;
  // One more than there are factors.
  std::deque<MotionState> states_{MotionState::Zero()};
  std::deque<Factor> factors_;
  // Zero until the first factor.
  Vector3 gravity_ = Vector3::Zero();
  // Over the oldest state and gravity.
  Eigen::VectorXd prior_mean_;
  Eigen::MatrixXd prior_whitening_;
  double chain_seconds_ = 0;
};

}  // namespace reckon
