#include "reckon/client/recordings/imu/imu_series.h"

#include <algorithm>
#include <optional>

#include "reckon/core/base/time.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::files {
namespace {

// Nothing is made up across a longer silence of the accelerometer.
constexpr double kLongestBridgeS = 0.05;

std::optional<Vector3> ValueAt(const ImuSeries& series, int64_t stamp_ns) {
  const std::vector<int64_t>& stamps = series.stamps_ns;
  const size_t next = std::ranges::lower_bound(stamps, stamp_ns) - stamps.begin();
  if (next == stamps.size()) return std::nullopt;
  const Vector3& after = series.values[next];
  if (stamps[next] == stamp_ns) return after;
  const double span = next == 0 ? HUGE_VAL : SecondsBetween(stamps[next - 1], stamps[next]);
  if (span > kLongestBridgeS) return std::nullopt;
  return after +
         (series.values[next - 1] - after) * (SecondsBetween(stamp_ns, stamps[next]) / span);
}

}  // namespace

std::vector<v1::ImuSample> JoinImu(const ImuSeries& gyroscope, const ImuSeries& accelerometer) {
  const bool are_in_step = gyroscope.stamps_ns == accelerometer.stamps_ns;
  std::vector<v1::ImuSample> samples;
  samples.reserve(gyroscope.stamps_ns.size());
  for (size_t i = 0; i < gyroscope.stamps_ns.size(); ++i) {
    const std::optional<Vector3> acceleration =
        are_in_step ? accelerometer.values[i] : ValueAt(accelerometer, gyroscope.stamps_ns[i]);
    if (!acceleration) continue;
    v1::ImuSample& sample = samples.emplace_back();
    sample.set_timestamp_ns(gyroscope.stamps_ns[i]);
    Write(gyroscope.values[i], *sample.mutable_angular_velocity());
    Write(*acceleration, *sample.mutable_acceleration());
  }
  return samples;
}

}  // namespace reckon::files
