#pragma once

#include "reckon/core/maps/map_search.h"
#include "reckon/core/places/drift.h"

namespace reckon {

class Archive;

// A camera's pose in a map, which odometry carries and fixes correct: a Kalman filter on a
// similarity, whose scale turns odometry's lengths into the map's.
class PoseFilter {
 public:
  PoseFilter() = default;
  explicit PoseFilter(const Fix& first);

  // Where both odometry and the map are in metres.
  void AssumeMetres();

  // By odometry's step to the next frame.
  void Carry(const Similarity& step, const Drift& drift);
  bool Expects(const Fix& fix) const;
  // Whether odometry can have drifted so far since the last fix.
  bool CouldBeAt(const Fix& fix, bool metric) const;
  void Correct(const Fix& fix);

  const Similarity& pose() const { return pose_; }
  // Of the step in Similarity::Plus.
  const Matrix7& covariance() const { return covariance_; }
  // The way since the last fix, as a share of the scene's distance there.
  double parallax_since_fix() const { return way_ * inverse_distance_; }
  // Whether it has been carried far for the way over which fixes have measured its scale.
  bool has_outrun_its_scale() const;
  double sigma() const { return SigmaOfView(viewpoint(), covariance_); }

  void Persist(Archive& archive);

 private:
  Viewpoint viewpoint() const { return {pose_, inverse_distance_ * pose_.scale}; }

  Similarity pose_;
  Matrix7 covariance_ = Matrix7::Identity();
  // In the map's lengths. The way is since the last fix, and the baseline from the first to that.
  double inverse_distance_ = 1;
  double way_ = 0;
  double baseline_ = 0;
};

}  // namespace reckon
