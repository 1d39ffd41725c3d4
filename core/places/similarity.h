#pragma once

#include <cmath>

#include "reckon/core/geometry/rigid.h"

namespace reckon {

// A small similarity: a rotation vector, a translation and the logarithm of a scale.
using Vector7 = Eigen::Matrix<double, 7, 1>;
using Matrix7 = Eigen::Matrix<double, 7, 7>;

// Scales, and then moves rigidly. Named and stepped as Rigid is.
struct Similarity {
  Rigid rigid;
  double scale = 1;

  Vector3 operator*(const Vector3& point) const { return rigid * Vector3(scale * point); }
  Similarity operator*(const Similarity& other) const {
    return {{rigid.rotation * other.rigid.rotation, *this * other.rigid.translation},
            scale * other.scale};
  }
  Similarity Inverse() const {
    const Rigid inverse = rigid.Inverse();
    return {{inverse.rotation, inverse.translation / scale}, 1 / scale};
  }
  bool IsValid() const { return rigid.IsFinite() && std::isnormal(scale) && scale > 0; }

  Similarity Plus(const Vector7& step) const {
    return {rigid.Plus((Vector6() << step.head<3>(), scale * step.segment<3>(3)).finished()),
            scale * std::exp(step[6])};
  }
  // The step that leads here from the identity.
  Vector7 AsStep() const {
    return (Vector7() << LogRotation(rigid.rotation), rigid.translation, std::log(scale))
        .finished();
  }
  Matrix7 Adjoint() const {
    Matrix7 adjoint = Matrix7::Identity();
    adjoint.topLeftCorner<6, 6>() = rigid.Adjoint();
    adjoint.block<3, 3>(3, 3) *= scale;
    adjoint.block<3, 1>(3, 6) = -rigid.translation;
    return adjoint;
  }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(rigid, scale);
    archive.Require(IsValid());
  }
};

}  // namespace reckon
