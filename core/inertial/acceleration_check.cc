#include "reckon/core/inertial/acceleration_check.h"

#include <algorithm>
#include <cmath>

namespace reckon {
namespace {

constexpr double kSpanS = 1.5;
// m/s: what a bias or a tilt leaves of the felt velocity is smaller.
constexpr double kTellingChange = 0.03;
// A hypothesis explains a span from this correlation on, and leaves this many times less of the
// variance than one that it refutes.
constexpr double kExplains = 0.93;
constexpr double kRefutes = 5;
// An accelerometer's own scale and a sound sensor's are each good to a few percent.
constexpr double kWrongUnitFactor = 1.4;

// The 48 ways to exchange and negate three axes.
std::vector<Matrix3> SignedPermutations() {
  std::vector<Matrix3> all;
  std::array order = {0, 1, 2};
  do {
    for (int signs = 0; signs < 8; ++signs) {
      Matrix3& axes = all.emplace_back(Matrix3::Zero());
      for (int i = 0; i < 3; ++i) axes(i, order[i]) = (signs >> i) % 2 == 0 ? 1 : -1;
    }
  } while (std::ranges::next_permutation(order).found);
  return all;
}

}  // namespace

void AccelerationCheck::Add(std::span<const ImuInterval> intervals, const Rigid& before,
                            const Rigid& after) {
  const double seconds = SecondsOf(intervals);
  const Vector3 turn = LogRotation(before.rotation.transpose() * after.rotation);
  // The mean over the step, as vision's velocity is.
  Signals signals = Signals::Zero();
  double elapsed = 0;
  for (const ImuInterval& interval : intervals) {
    const double share = (elapsed + interval.seconds / 2) / seconds;
    const Matrix3 world_from_imu =
        before.rotation * ExpRotation(share * turn) * camera_from_imu_.rotation;
    for (Eigen::Index column = 0; column < 3; ++column) {
      const Matrix3 change = interval.seconds * interval.acceleration[column] * world_from_imu;
      signals.middleCols<3>(3 * column) +=
          interval.seconds / seconds * (span_.integrals.middleCols<3>(3 * column) + change / 2);
      span_.integrals.middleCols<3>(3 * column) += change;
    }
    elapsed += interval.seconds;
  }
  signals.col(kLever) = (before.rotation - after.rotation) * camera_from_imu_.translation / seconds;
  signals.col(kSeen) = (after.translation - before.translation) / seconds;

  const Vector2 line(1, span_.seconds + seconds / 2);
  span_.times += seconds * line * line.transpose();
  for (int k = 0; k < 2; ++k) span_.by_times[k] += seconds * line[k] * signals;
  span_.products += seconds * signals.transpose().lazyProduct(signals);
  span_.seconds += seconds;
  if (span_.seconds < kSpanS) return;
  // A line fits a few long steps whatever they are.
  if (seconds < kSpanS / 6) Judge();
  span_ = {};
}

AccelerationCheck::Fit AccelerationCheck::FitOf(const Products& products, const Matrix3& axes,
                                                double lever) {
  Eigen::Matrix<double, kSignals, 1> felt;
  felt << axes.reshaped(), lever, 0;
  const double felt2 = felt.dot(products.lazyProduct(felt));
  if (!(felt2 > kTellingChange * kTellingChange * kSpanS && products(kSeen, kSeen) > 0)) return {};
  const double both = felt.dot(products.col(kSeen));
  return {both / std::sqrt(felt2 * products(kSeen, kSeen)), both / felt2};
}

void AccelerationCheck::Judge() {
  Products products = span_.products;
  const Matrix2 inverse = span_.times.inverse();
  for (int j = 0; j < 2; ++j) {
    for (int k = 0; k < 2; ++k)
      products -= inverse(j, k) * span_.by_times[j].transpose().lazyProduct(span_.by_times[k]);
  }
  const Fit given = FitOf(products, Matrix3::Identity(), 1);
  const auto is_better = [&given](const Fit& fit) {
    return fit.correlation > kExplains && kRefutes * (1 - fit.correlation) < 1 - given.correlation;
  };
  static const std::vector<Matrix3> kAxes = SignedPermutations();
  if (given.correlation > kExplains) {
    faults_ = {faults_[1], Fault::kNone};
    log_units_ = {log_units_[1], std::log(given.slope)};
  } else if (is_better(FitOf(products, Matrix3::Identity(), 0))) {
    faults_ = {faults_[1], Fault::kLeverArm};
  } else if (std::ranges::any_of(
                 kAxes, [&](const Matrix3& axes) { return is_better(FitOf(products, axes, 1)); })) {
    faults_ = {faults_[1], Fault::kOtherAxes};
  }
}

std::optional<double> AccelerationCheck::wrong_unit() const {
  const auto [earlier, later] = log_units_;
  if (earlier * later <= 0 ||
      std::min(std::abs(earlier), std::abs(later)) < std::log(kWrongUnitFactor))
    return std::nullopt;
  return std::exp((earlier + later) / 2);
}

}  // namespace reckon
