#pragma once

#include "reckon/core/geometry/rigid.h"

namespace reckon {

// The covariance of a step in Rigid::Plus, once all lengths are multiplied by `factor`.
inline void ScaleLengths(double factor, Matrix6& covariance) {
  covariance.rightCols<3>() *= factor;
  covariance.bottomRows<3>() *= factor;
}

}  // namespace reckon
