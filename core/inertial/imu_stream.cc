#include "reckon/core/inertial/imu_stream.h"

#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/time.h"

namespace reckon {
namespace {

// A stream that is merely late is nearer than this.
constexpr double kOtherClockS = 2;

std::optional<Warning> WarningOf(ImuFault fault) {
  switch (fault) {
    case ImuFault::kAccelerationInG:
      return Warning{
          WarningCode::kImuAccelerationInG,
          "the acceleration is about 1 where gravity is 9.81: it seems to be in g, not m/s^2"};
    case ImuFault::kGravityRemoved:
      return Warning{WarningCode::kImuGravityRemoved,
                     "the acceleration lacks gravity: send the accelerometer's raw reading"};
    case ImuFault::kRatesInDegrees:
      return Warning{WarningCode::kImuRatesInDegrees,
                     "the gyroscope turns far faster than the images: it seems to be in degrees a "
                     "second, not radians"};
    case ImuFault::kExtrinsicRotation:
      return Warning{WarningCode::kImuExtrinsicRotation,
                     "the gyroscope turns about other axes than the images: camera_from_imu seems "
                     "wrong or inverted"};
    case ImuFault::kDisagrees:
      return Warning{WarningCode::kImuDisagrees,
                     "the IMU disagrees with the images: check its units, axes and time offset"};
    case ImuFault::kNone:
      break;
  }
  return std::nullopt;
}

}  // namespace

Warning ImuStream::MissingSamples(int64_t timestamp_ns) const {
  if (buffer_.samples().empty())
    return {WarningCode::kImuGap, "no IMU samples have come; vision runs alone"};
  const double ahead = SecondsBetween(timestamp_ns, buffer_.samples().back().timestamp_ns);
  if (!has_covered_a_frame_ && std::abs(ahead) > kOtherClockS) {
    return {WarningCode::kImuClock,
            absl::StrCat("the IMU's clock is ", ahead,
                         " s ahead of the camera's: it seems to have another epoch or unit")};
  }
  return {WarningCode::kImuGap,
          "IMU samples up to this frame are missing or late; vision runs alone"};
}

void ImuStream::Review(Estimate& estimate, int64_t needed_ns) {
  if (const int64_t dropped = std::exchange(dropped_, 0); dropped > 0) {
    estimate.warnings.push_back(
        {WarningCode::kImuOutOfOrder,
         absl::StrCat(dropped, " repeated or out-of-order IMU samples were dropped")});
  }
  if (last_frame_) {
    const std::vector<ImuInterval> intervals =
        buffer_.Between(last_frame_->timestamp_ns, estimate.timestamp_ns);
    has_covered_a_frame_ = has_covered_a_frame_ || !intervals.empty();
    if (intervals.empty()) {
      estimate.warnings.push_back(MissingSamples(estimate.timestamp_ns));
    } else if (last_was_measured_ && IsMeasured(estimate.state)) {
      monitor_.Add(intervals, last_frame_->world_from_camera.rotation,
                   estimate.world_from_camera.rotation);
    }
  }
  for (const ImuFault fault : {monitor_.gyroscope_fault(), monitor_.accelerometer_fault()}) {
    if (std::optional<Warning> warning = WarningOf(fault))
      estimate.warnings.push_back(*std::move(warning));
  }
  last_frame_ = {estimate.timestamp_ns, estimate.world_from_camera};
  last_was_measured_ = IsMeasured(estimate.state);
  buffer_.DropBefore(needed_ns);
}

void ImuStream::Restart() {
  buffer_.Clear();
  last_frame_.reset();
  has_covered_a_frame_ = false;
}

}  // namespace reckon
