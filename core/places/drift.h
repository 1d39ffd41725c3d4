#pragma once

#include "reckon/core/places/viewpoint.h"
#include "reckon/core/sensors/estimate.h"

namespace reckon {

// How wrong a stretch of odometry may be: variances for each axis, and of the scale's logarithm.
struct Drift {
  double rotation = 0;
  double translation = 0;
  double scale = 0;
  // The way that it covers.
  double length = 0;

  // Adds a stretch that follows this one.
  void Append(const Drift& next);
  Matrix7 Covariance() const;
  // It says next to nothing, as across a long loss.
  bool is_blind() const { return rotation > 0.25; }

  // Whether it can have led odometry to `believed` where a place shows the camera to be at `seen`.
  // Its lengths are the map's here, and `covariance` is that of `seen`.
  bool Explains(const Similarity& believed, const Viewpoint& seen, const Matrix7& covariance,
                bool metric) const;
};

// From the last frame of the same epoch to this one, in a scene at that inverse distance.
Drift DriftOfStep(const Rigid& last_pose, bool was_metric, const Estimate& estimate,
                  double inverse_distance);

// Whether a ratio of two scales can be drift, given the variance of its logarithm.
bool IsWithinScaleDrift(double ratio, double variance);

}  // namespace reckon
