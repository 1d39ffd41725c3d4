#include "reckon/core/inertial/inertial_scale.h"

#include <cmath>

#include "reckon/core/base/small_matrix.h"
#include "reckon/core/base/time.h"
#include "reckon/core/inertial/preintegration.h"

namespace reckon {
namespace {

constexpr double kLongestSegmentS = 1.5;
constexpr double kMinSpanS = 0.8;
// Between the three poses of an acceleration. A shake shows best in the short, and a car's change
// of speed in the long.
constexpr std::array<double, 3> kSpacingsS = {0.15, 0.35, 0.9};
// The shorter window leaves a young map's first poses behind.
constexpr std::array<double, 2> kWindowsS = {2.5, kScaleWindowS};
// m/s^2: what is left between the two accelerations; a bias; and the part of an error of tilt or
// timing that goes with the motion, and so passes for it.
constexpr double kAccelerationNoise = 0.03;
constexpr double kBiasSigma = 0.15;
constexpr double kSystematicAcceleration = 0.01;
constexpr double kAccelerometerScaleSigma = 0.004;
// Of its magnitude over the earth, and how far a fit may be from that.
constexpr double kGravitySigma = 0.02;
constexpr double kGravityTolerance = 0.8;

// Columns: the camera's position as seen; the same by integrating the force twice from rest; and
// how a bias would change that.
using Positions = Eigen::Matrix<double, 3, 5>;

using Products = Eigen::Matrix<double, 8, 8>;

struct Node {
  double seconds;
  Positions positions;
};

// Integrates from one keyframe to the next. The gyroscope only interpolates between their two
// rotations, which takes its bias out.
void Integrate(std::span<const ImuInterval> intervals, Matrix3 world_from_imu, const Matrix3& last,
               Eigen::Matrix<double, 3, 4>& position, Eigen::Matrix<double, 3, 4>& velocity) {
  Matrix3 reached = world_from_imu;
  for (const ImuInterval& interval : intervals)
    reached *= ExpRotation(interval.seconds * interval.angular_velocity);
  const Vector3 bias = LogRotation(last.transpose() * reached) / SecondsOf(intervals);
  for (const auto& [seconds, rate, force] : intervals) {
    const Matrix3 half_turn = ExpRotation(seconds / 2 * (rate - bias));
    world_from_imu *= half_turn;
    Eigen::Matrix<double, 3, 4> acceleration;
    acceleration << world_from_imu * force, world_from_imu;
    position += seconds * (velocity + seconds / 2 * acceleration);
    velocity += seconds * acceleration;
    world_from_imu *= half_turn;
  }
}

// The latest keyframes that the samples join without a gap.
std::vector<Node> NodesOf(std::span<const StampedPose> keyframes, const ImuBuffer& buffer,
                          const Rigid& camera_from_imu) {
  std::vector<Node> nodes;
  Eigen::Matrix<double, 3, 4> position = Eigen::Matrix<double, 3, 4>::Zero();
  Eigen::Matrix<double, 3, 4> velocity = position;
  for (size_t k = 0; k < keyframes.size(); ++k) {
    const auto& [timestamp_ns, pose] = keyframes[k];
    const double seconds = SecondsBetween(keyframes.back().timestamp_ns, timestamp_ns);
    if (seconds < -kScaleWindowS) continue;
    const std::vector<ImuInterval> intervals =
        nodes.empty() || seconds - nodes.back().seconds > kLongestSegmentS
            ? std::vector<ImuInterval>()
            : buffer.Between(keyframes[k - 1].timestamp_ns, timestamp_ns);
    if (intervals.empty()) {
      nodes.clear();
    } else {
      Integrate(intervals, keyframes[k - 1].world_from_camera.rotation * camera_from_imu.rotation,
                pose.rotation * camera_from_imu.rotation, position, velocity);
    }
    Positions& positions = nodes.emplace_back(Node{seconds}).positions;
    positions << pose.translation, position;
    positions.col(1) -= pose.rotation * camera_from_imu.translation;
  }
  return nodes;
}

// Sums the products of the second differences of the positions, and of gravity's three columns.
Products SumProducts(std::span<const Node> nodes, double spacing_s, int& count) {
  Products products = Products::Zero();
  for (const Node& middle : nodes) {
    const auto after_first =
        std::ranges::upper_bound(nodes, middle.seconds - 0.9 * spacing_s, {}, &Node::seconds);
    const auto last =
        std::ranges::lower_bound(nodes, middle.seconds + 0.9 * spacing_s, {}, &Node::seconds);
    if (after_first == nodes.begin() || last == nodes.end()) continue;
    const Node& first = *(after_first - 1);
    Eigen::Matrix<double, 3, 8> rows;
    rows << ((last->positions - middle.positions) / (last->seconds - middle.seconds) -
             (middle.positions - first.positions) / (middle.seconds - first.seconds)) /
                ((last->seconds - first.seconds) / 2),
        Matrix3::Identity();
    products += rows.transpose().lazyProduct(rows);
    ++count;
  }
  return products;
}

// The products of the two accelerations without what a bias and gravity explain.
struct Unexplained {
  Matrix2 products;
  // From the keyframes' unit to metres.
  double factor;
  Vector3 gravity;
};

std::optional<Unexplained> Explain(const Products& products) {
  Matrix6 nuisance = products.bottomRightCorner<6, 6>();
  if (!InvertPositiveDefinite(nuisance)) return std::nullopt;
  const Eigen::Matrix<double, 6, 2> explained = nuisance * products.bottomLeftCorner<6, 2>();
  const Matrix2 left = products.topLeftCorner<2, 2>() - products.topRightCorner<2, 6>() * explained;
  if (!(left(0, 0) > 0 && left(1, 1) > 0)) return std::nullopt;
  // Both sides are noisy. The regression of either on the other is biased, in opposite directions
  // and each by up to their correlation, so the factor is their geometric mean.
  const double factor = std::sqrt(left(1, 1) / left(0, 0));
  return Unexplained{left, factor, explained.bottomRows<3>() * Vector2(factor, -1)};
}

std::optional<ScaleMeasurement> Regress(std::span<const Node> nodes, double spacing_s) {
  const double span_s = nodes.back().seconds - nodes.front().seconds;
  int count = 0;
  Products products = SumProducts(nodes, spacing_s, count);
  // Accelerations that overlap are not independent.
  const double independent = std::min<double>(count, span_s / spacing_s - 1);
  if (span_s < kMinSpanS || independent < 3) return std::nullopt;

  const double noise2 = kAccelerationNoise * kAccelerationNoise * count / independent;
  products.diagonal().segment<3>(2).array() += noise2 / (kBiasSigma * kBiasSigma);
  std::optional<Unexplained> fit = Explain(products);
  if (!fit || !(std::abs(fit->gravity.norm() - kGravityMagnitude) < kGravityTolerance))
    return std::nullopt;
  // Again with gravity's magnitude as one more row. A drone accelerates only along its thrust, and
  // nothing else tells a bias on that axis from the scale.
  Eigen::Matrix<double, 8, 1> magnitude;
  magnitude << 0, -kGravityMagnitude, Vector3::Zero(), fit->gravity.normalized();
  products += noise2 / (kGravitySigma * kGravitySigma) * magnitude * magnitude.transpose();
  fit = Explain(products);
  if (!fit) return std::nullopt;
  const auto& [left, factor, gravity] = *fit;
  const double correlation = left(0, 1) / std::sqrt(left(0, 0) * left(1, 1));
  if (!(correlation > 0.5)) return std::nullopt;
  const double freedom = 3 * independent - 4;
  const double variance =
      std::max(0.0, 1 / (correlation * correlation) - 1) / freedom * (1 + 8 / freedom) +
      std::pow(std::log(correlation), 2) +
      kSystematicAcceleration * kSystematicAcceleration * count / left(1, 1) +
      kAccelerometerScaleSigma * kAccelerometerScaleSigma;
  return ScaleMeasurement{factor, std::sqrt(variance)};
}

}  // namespace

std::optional<ScaleMeasurement> MeasureScale(std::span<const StampedPose> keyframes,
                                             const ImuBuffer& buffer,
                                             const Rigid& camera_from_imu) {
  const std::vector<Node> nodes = NodesOf(keyframes, buffer, camera_from_imu);
  std::optional<ScaleMeasurement> best;
  for (const double window_s : kWindowsS) {
    const std::span window(std::ranges::lower_bound(nodes, -window_s, {}, &Node::seconds),
                           nodes.end());
    for (const double spacing_s : kSpacingsS) {
      const auto measured = window.empty() ? std::nullopt : Regress(window, spacing_s);
      if (measured && (!best || measured->sigma < best->sigma)) best = measured;
    }
  }
  return best;
}

}  // namespace reckon
