#pragma once

#include "reckon/core/geometry/rigid.h"

namespace reckon {

// The covariance of a step in Rigid::Plus, once all lengths are multiplied by `factor`.
inline void ScaleLengths(double factor, Matrix6& covariance) {
  covariance.rightCols<3>() *= factor;
  covariance.bottomRows<3>() *= factor;
}

// A motion, with the covariance of a step in Rigid::Plus on it.
struct UncertainMotion {
  Rigid first_from_last;
  Matrix6 covariance = Matrix6::Zero();

  // Goes on by a motion whose error is independent.
  void Append(const UncertainMotion& next) {
    const Matrix6 carry = next.first_from_last.Inverse().Adjoint();
    covariance = (carry * covariance * carry.transpose()).eval() + next.covariance;
    first_from_last = (first_from_last * next.first_from_last).Plus(Vector6::Zero());
  }

  // As the motion of frame b, where this is that of a.
  UncertainMotion CarriedTo(const Rigid& b_from_a) const {
    const Matrix6 carry = b_from_a.Adjoint();
    return {b_from_a * first_from_last * b_from_a.Inverse(),
            carry * covariance * carry.transpose()};
  }

  // With all lengths multiplied.
  UncertainMotion Scaled(double factor) const {
    UncertainMotion scaled = *this;
    scaled.first_from_last.translation *= factor;
    ScaleLengths(factor, scaled.covariance);
    return scaled;
  }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(first_from_last, covariance);
  }
};

}  // namespace reckon
