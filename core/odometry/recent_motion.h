#pragma once

#include <optional>
#include <vector>

#include "reckon/core/geometry/rigid.h"
#include "reckon/core/sensors/estimate.h"

namespace reckon {

// Sums the uncertainty of the last second's motion, for the warning POSE_UNCERTAIN.
class RecentMotion {
 public:
  // `covariance` is that of the motion from the last frame. `inverse_depth` is about the scene's.
  std::optional<Warning> Add(const StampedPose& pose, const Matrix6& covariance,
                             double inverse_depth);

  // Multiplies all lengths, about `centre`.
  void Scale(const Vector3& centre, double factor);

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(steps_);
    archive.Require(steps_.size() <= kMaxSteps);
  }

 private:
  struct Step {
    int64_t timestamp_ns = 0;
    Vector3 position = Vector3::Zero();
    double turn_variance = 0;
    double shift_variance = 0;
    bool has_warned = false;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(timestamp_ns, position, turn_variance, shift_variance, has_warned);
    }
  };

  static constexpr size_t kMaxSteps = 1000;

  // The first only says where the second starts.
  std::vector<Step> steps_;
};

}  // namespace reckon
