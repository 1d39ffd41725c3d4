#include "reckon/client/recordings/imu/imu_alignment.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "reckon/core/base/time.h"
#include "reckon/core/geometry/decompositions.h"

namespace reckon::files {
namespace {

// A hand's turns stay alike for longer than the first. The server refines the second.
constexpr double kCoarseOffsetS = 0.02;
constexpr double kFineOffsetS = 0.001;
constexpr int kLeastTurns = 20;

// The gyroscope's rates summed over time. Between two frames, the turns are small enough to add.
class SummedRates {
 public:
  SummedRates(std::span<const v1::ImuSample> samples, int64_t origin_ns) {
    Vector3 last_rate = Vector3::Zero();
    for (const v1::ImuSample& sample : samples) {
      const double time_s = SecondsBetween(origin_ns, sample.timestamp_ns());
      if (!times_s_.empty() && time_s <= times_s_.back()) continue;
      const v1::Vector3& value = sample.angular_velocity();
      const Vector3 rate(value.x(), value.y(), value.z());
      sums_.push_back(sums_.empty() ? Vector3::Zero()
                                    : Vector3(sums_.back() +
                                              (time_s - times_s_.back()) * (rate + last_rate) / 2));
      times_s_.push_back(time_s);
      last_rate = rate;
    }
  }

  std::optional<Vector3> At(double time_s) const {
    const size_t next = std::ranges::upper_bound(times_s_, time_s) - times_s_.begin();
    if (next == 0 || next == times_s_.size()) return std::nullopt;
    const double share = (time_s - times_s_[next - 1]) / (times_s_[next] - times_s_[next - 1]);
    return sums_[next - 1] + share * (sums_[next] - sums_[next - 1]);
  }

 private:
  std::vector<double> times_s_;
  std::vector<Vector3> sums_;
};

// Kabsch's rotation between the two sets of rates. Taking out their means takes out the bias.
ImuAlignment AlignAt(double offset_s, std::span<const CameraTurn> turns,
                     const SummedRates& gyroscope) {
  Matrix6 products = Matrix6::Zero();
  Vector6 sum = Vector6::Zero();
  int count = 0;
  for (const auto& [from_ns, to_ns, turn] : turns) {
    const std::optional<Vector3> before =
        gyroscope.At(SecondsBetween(turns[0].from_ns, from_ns) + offset_s);
    const std::optional<Vector3> after =
        gyroscope.At(SecondsBetween(turns[0].from_ns, to_ns) + offset_s);
    if (!before || !after) continue;
    Vector6 rates;
    rates << turn, *after - *before;
    rates /= SecondsBetween(from_ns, to_ns);
    products += rates * rates.transpose();
    sum += rates;
    ++count;
  }
  if (count < kLeastTurns || 2 * count < std::ssize(turns)) return {};
  products -= sum * sum.transpose() / count;
  if (!products.allFinite()) return {};
  const Svd3 svd(products.topRightCorner<3, 3>());
  const double residual = std::max(0.0, products.trace() - 2 * svd.values.sum());
  return {svd.u * svd.v.transpose(), offset_s,
          residual / (products.topLeftCorner<3, 3>().trace() + 1e-12),
          std::sqrt(residual / (3 * count) / std::max(svd.values[1] + svd.values[2], 1e-12))};
}

}  // namespace

ImuAlignment AlignImu(std::span<const CameraTurn> turns, std::span<const v1::ImuSample> samples,
                      double max_offset_s) {
  ImuAlignment best;
  if (turns.empty()) return best;
  const SummedRates gyroscope(samples, turns[0].from_ns);
  for (const auto& [reach_s, step_s] :
       {std::pair(max_offset_s, kCoarseOffsetS), {kCoarseOffsetS, kFineOffsetS}}) {
    const double middle_s = best.time_offset_s;
    const auto steps = static_cast<int>(reach_s / step_s);
    for (int step = -steps; step <= steps; ++step) {
      const ImuAlignment alignment = AlignAt(middle_s + step * step_s, turns, gyroscope);
      if (alignment.misfit < best.misfit) best = alignment;
    }
  }
  return best;
}

}  // namespace reckon::files
