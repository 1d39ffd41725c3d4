#pragma once

#include <array>
#include <deque>
#include <optional>

#include "reckon/core/inertial/imu_buffer.h"

namespace reckon {

// Finds how far the IMU's clock is from where its calibration puts it, by comparing the gyroscope
// with the turns that vision measured at every offset of a grid. Only a change in the rate of turn
// shows it.
class ImuClock {
 public:
  struct Error {
    double seconds = 0;
    double sigma_s = 0;
  };

  explicit ImuClock(const ImuCalibration& calibration)
      : imu_from_camera_(calibration.camera_from_imu.rotation.transpose()) {}

  // Two measured poses in a row. They wait until the buffer reaches past them at every offset.
  void Add(const StampedPose& before, const StampedPose& after, const ImuBuffer& buffer);

  // Empty until the gyroscope clearly fits at some offset.
  std::optional<Error> error() const;

  void DropWaiting() { waiting_.clear(); }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(waiting_, mismatches_, turns_, seconds2_, count_);
    archive.Require(waiting_.size() <= kMaxWaiting &&
                    std::ranges::all_of(waiting_, [](const Step& step) { return IsSane(step); }));
  }

 private:
  static constexpr int64_t kGridNs = 5'000'000;
  static constexpr int kReach = 22;
  static constexpr int kOffsets = 2 * kReach + 1;
  static constexpr size_t kMaxWaiting = 64;

  struct Step {
    int64_t from_ns = 0;
    int64_t to_ns = 0;
    // In the IMU's frame.
    Vector3 turn = Vector3::Zero();

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(from_ns, to_ns, turn);
    }
  };

  // Weighted sums over the steps of an angle, from which a constant rate can be taken out.
  struct Sums {
    double squares = 0;
    Vector3 by_seconds = Vector3::Zero();

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(squares, by_seconds);
    }
  };

  static bool IsSane(const Step& step);
  void Compare(const Step& step, const ImuBuffer& buffer);
  // What is left of the squares without the constant rate, such as a bias, that fits them best.
  double Scatter(const Sums& sums) const;
  int BestOffset() const;

  Matrix3 imu_from_camera_;
  std::deque<Step> waiting_;
  std::array<Sums, kOffsets> mismatches_;
  Sums turns_;
  double seconds2_ = 0;
  double count_ = 0;
};

}  // namespace reckon
