#pragma once

#include <optional>
#include <span>

#include "reckon/core/inertial/imu_buffer.h"

namespace reckon {

// Regresses the velocity that vision sees on the one that the accelerometer feels, over spans of a
// second or two. Other axes for the accelerometer, or no lever arm, may explain it far better than
// the calibration does; and where that explains it, the slope is the map's unit.
class AccelerationCheck {
 public:
  enum class Fault { kNone, kOtherAxes, kLeverArm };

  explicit AccelerationCheck(const ImuCalibration& calibration)
      : camera_from_imu_(calibration.camera_from_imu) {}

  // `intervals` lead from one measured world_from_camera to the next.
  void Add(std::span<const ImuInterval> intervals, const Rigid& before, const Rigid& after);
  // The next step does not start where the last ended, or is in another unit.
  void NoteGap() { span_ = {}; }
  // The map has another unit from now on.
  void ForgetUnit() { log_units_ = {}; }

  // These two hold once two spans in a row have shown them. The second is how many of the map's
  // units make a metre, if that is far from one.
  Fault fault() const { return faults_[0] == faults_[1] ? faults_[0] : Fault::kNone; }
  std::optional<double> wrong_unit() const;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(span_.seconds, span_.times, span_.integrals, span_.by_times, span_.products, faults_,
            log_units_);
  }

 private:
  // Velocities in the world: one for each entry of a matrix that would turn the accelerometer's
  // readings, then the camera's about the IMU, and then the one that vision sees.
  enum Signal { kLever = 9, kSeen, kSignals };
  using Signals = Eigen::Matrix<double, 3, kSignals>;
  using Products = Eigen::Matrix<double, kSignals, kSignals>;

  // Sums over time, for taking out a straight line: the first velocity, gravity and a bias.
  struct Span {
    double seconds = 0;
    Matrix2 times = Matrix2::Zero();
    Signals integrals = Signals::Zero();
    std::array<Signals, 2> by_times = {Signals::Zero(), Signals::Zero()};
    Products products = Products::Zero();
  };

  struct Fit {
    double correlation = 0;
    double slope = 0;
  };

  static Fit FitOf(const Products& products, const Matrix3& axes, double lever);
  void Judge();

  Rigid camera_from_imu_;
  Span span_;
  // Of the last two spans that told anything.
  std::array<Fault, 2> faults_{};
  std::array<double, 2> log_units_{};
};

}  // namespace reckon
