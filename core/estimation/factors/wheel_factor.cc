#include "reckon/core/estimation/factors/wheel_factor.h"

#include "reckon/core/base/small_matrix.h"

namespace reckon {
namespace {

// As a share. It only matters at rest, where any length would fit.
constexpr double kMetreSigma = 0.3;

// A link's error is `constant + per_unit * by_unit`, as a step of Rigid::Plus on the measurement.
struct LinkError {
  LinkError(std::span<const KeyframeState> states, int first, const Rigid& measured)
      : relative(states[first].world_from_camera.Inverse() * states[first + 1].world_from_camera),
        constant(Rigid{relative.rotation}.Minus(measured)) {
    by_unit << Vector3::Zero(), measured.rotation.transpose() * relative.translation;
  }

  Vector6 At(double per_unit) const { return constant + per_unit * by_unit; }

  Rigid relative;
  Vector6 constant;
  Vector6 by_unit;
};

}  // namespace

void WheelFactor::Add(int first, const UncertainMotion& motion) {
  Matrix6 information = motion.covariance;
  if (InvertPositiveDefinite(information))
    links_.push_back({first, motion.first_from_last, information});
}

double WheelFactor::PriorInformation() const { return std::pow(kMetreSigma * prior_, -2); }

WheelFactor::Eliminated WheelFactor::Fit(std::span<const KeyframeState> states) const {
  double information = PriorInformation();
  double sum = information * prior_;
  for (const Link& link : links_) {
    const LinkError error(states, link.first, link.measured);
    const Vector6 weighted = link.information * error.by_unit;
    information += weighted.dot(error.by_unit);
    sum -= weighted.dot(error.constant);
  }
  return {sum / information, information};
}

double WheelFactor::Cost(std::span<const KeyframeState> states) const {
  const double per_unit = Fit(states).per_unit;
  double cost = PriorInformation() * std::pow(per_unit - prior_, 2);
  for (const Link& link : links_) {
    const Vector6 error = LinkError(states, link.first, link.measured).At(per_unit);
    cost += error.dot(link.information * error);
  }
  return cost;
}

void WheelFactor::AddTo(std::span<const KeyframeState> states, NormalEquations& equations) const {
  const Eliminated fit = Fit(states);
  Eigen::VectorXd with_unit = Eigen::VectorXd::Zero(equations.gradient.size());
  for (const Link& link : links_) {
    const LinkError linear(states, link.first, link.measured);
    const Vector6 error = linear.At(fit.per_unit);
    Matrix6 by_second = PlusJacobian(error).inverse();
    by_second.rightCols<3>() *= fit.per_unit;
    const Matrix6 by_first = -by_second * linear.relative.Inverse().Adjoint();
    const Vector6 weighted = link.information * linear.by_unit;
    const Eigen::Index a = StateIndex(link.first);
    const Eigen::Index b = StateIndex(link.first + 1);
    equations.AddPair(a, b, by_first, by_second, link.information, error);
    with_unit.segment<6>(a) += by_first.transpose() * weighted;
    with_unit.segment<6>(b) += by_second.transpose() * weighted;
  }
  equations.hessian -= (with_unit / fit.information).lazyProduct(with_unit.transpose());
}

}  // namespace reckon
