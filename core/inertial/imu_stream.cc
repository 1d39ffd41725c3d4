#include "reckon/core/inertial/imu_stream.h"

#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "reckon/core/base/median.h"
#include "reckon/core/base/time.h"

namespace reckon {
namespace {

// Enough to compare the IMU's clock with the last frames.
constexpr int64_t kHistoryNs = 1'000'000'000;
// A stream that is merely late is nearer than this.
constexpr double kOtherClockS = 2;
// The clock is corrected when it is known this well, and is off by more than a good one seems to
// be.
constexpr double kUsableClockSigmaS = 0.01;
constexpr double kKnownClockSigmaS = 0.003;
constexpr double kGoodClockS = 0.0015;
constexpr double kClockJumpS = 0.004;
constexpr double kClockWorthNamingMs = 10;
// m/s^2 on each axis. A drone's unit that is still of use shows up to three quarters of this.
constexpr double kHarmfulVibration = 2;

std::optional<Warning> WarningOf(ImuFault fault) {
  switch (fault) {
    case ImuFault::kAccelerationInG:
      return Warning{
          WarningCode::kImuAccelerationInG,
          "the acceleration is about 1 where gravity is 9.81: it seems to be in g, not m/s^2"};
    case ImuFault::kGravityRemoved:
      return Warning{WarningCode::kImuGravityRemoved,
                     "the acceleration lacks gravity: send the accelerometer's raw reading"};
    case ImuFault::kAccelerationNegated:
      return Warning{WarningCode::kImuAccelerationNegated,
                     "the acceleration is the opposite of what the images show: at rest it must "
                     "point up, so negate it"};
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
    case ImuFault::kStabilized:
      return Warning{WarningCode::kImageStabilized,
                     "the images turn more smoothly than the gyroscope, so the video seems to be "
                     "stabilised: switch that off, or leave the IMU out"};
    case ImuFault::kNone:
      break;
  }
  return std::nullopt;
}

std::optional<Warning> WarningOf(AccelerationCheck::Fault fault) {
  if (fault == AccelerationCheck::Fault::kNone) return std::nullopt;
  if (fault == AccelerationCheck::Fault::kLeverArm) {
    return Warning{WarningCode::kImuPositionUnit,
                   "the IMU moves as if it were far nearer to the camera than camera_from_imu "
                   "says: is its translation in metres?"};
  }
  return Warning{WarningCode::kImuAccelerometerAxes,
                 "the accelerometer fits the images only with its axes exchanged or negated: give "
                 "it in the gyroscope's axes"};
}

// By the median change between samples, which a knock does not move.
std::optional<Warning> VibrationOf(const std::deque<ImuSample>& samples) {
  constexpr size_t kSamples = 100;
  // For white noise, the median length of the difference of two samples, in one axis's sigma.
  constexpr double kChangeInSigmas = 2.18;
  if (samples.size() < kSamples) return std::nullopt;
  std::vector<double> changes;
  for (size_t i = samples.size() - kSamples + 1; i < samples.size(); ++i)
    changes.push_back((samples[i].acceleration - samples[i - 1].acceleration).norm());
  const double sigma = RoughMedian(changes) / kChangeInSigmas;
  if (sigma < kHarmfulVibration) return std::nullopt;
  return Warning{
      WarningCode::kImuVibration,
      absl::StrFormat(
          "the accelerometer vibrates by %.1f m/s^2, which hides the motion: damp its mount, or "
          "filter it before it is sampled",
          sigma)};
}

}  // namespace

void ImuStream::Add(std::span<const ImuSample> samples) {
  dropped_ +=
      buffer_.Add(samples, last_frame_ ? std::optional(last_frame_->timestamp_ns) : std::nullopt);
}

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

void ImuStream::FollowClock() {
  const std::optional<ImuClock::Error> error = clock_.error();
  if (!error || error->sigma_s > kUsableClockSigmaS) return;
  knows_clock_ = knows_clock_ || error->sigma_s < kKnownClockSigmaS;
  const double change_s =
      std::abs(error->seconds - 1e-9 * static_cast<double>(buffer_.clock_error_ns()));
  const bool was_corrected = buffer_.clock_error_ns() != 0;
  if (change_s < (was_corrected ? error->sigma_s : std::max(3 * error->sigma_s, kGoodClockS)))
    return;
  buffer_.SetClockError(std::llround(1e9 * error->seconds));
  clock_has_jumped_ = change_s > kClockJumpS;
  if (clock_has_jumped_) monitor_.JudgeAfresh();
}

void ImuStream::ReportClock(Estimate& estimate) const {
  int64_t offset_ns = 0;
  if (!knows_clock_ ||
      __builtin_add_overflow(time_offset_ns_, buffer_.clock_error_ns(), &offset_ns))
    return;
  estimate.inertial.time_offset_ns = offset_ns;
  const double error_ms = 1e-6 * static_cast<double>(buffer_.clock_error_ns());
  if (std::abs(error_ms) < kClockWorthNamingMs) return;
  estimate.warnings.push_back(
      {WarningCode::kImuClock,
       absl::StrFormat("the IMU's clock is %.1f ms %s where its calibration puts it, which is "
                       "corrected: set time_offset_ns to %d",
                       std::abs(error_ms), error_ms > 0 ? "ahead of" : "behind", offset_ns)});
}

std::vector<Warning> ImuStream::Faults() const {
  std::vector<Warning> faults;
  if (std::optional<Warning> fault = WarningOf(monitor_.gyroscope_fault()))
    faults.push_back(*std::move(fault));
  std::optional<Warning> fault = WarningOf(monitor_.accelerometer_fault());
  if (!fault) fault = VibrationOf(buffer_.samples());
  if (!fault) fault = WarningOf(acceleration_.fault());
  if (fault && (faults.empty() || faults[0].code != fault->code))
    faults.push_back(*std::move(fault));
  return faults;
}

void ImuStream::Review(Estimate& estimate, int64_t needed_ns) {
  clock_has_jumped_ = false;
  const StampedPose frame{estimate.timestamp_ns, estimate.world_from_camera};
  const bool is_measured_step = last_frame_ && last_was_measured_ && IsMeasured(estimate.state);
  if (const int64_t dropped = std::exchange(dropped_, 0); dropped > 0) {
    estimate.warnings.push_back({WarningCode::kImuOutOfOrder,
                                 absl::StrCat(dropped,
                                              " IMU samples were dropped: repeated, out of order, "
                                              "or stamped far ahead of those that followed")});
  }
  if (last_frame_) {
    const std::vector<ImuInterval> intervals =
        buffer_.Between(last_frame_->timestamp_ns, estimate.timestamp_ns);
    has_covered_a_frame_ = has_covered_a_frame_ || !intervals.empty();
    if (intervals.empty()) estimate.warnings.push_back(MissingSamples(estimate.timestamp_ns));
    if (is_measured_step && !intervals.empty()) {
      monitor_.Add(intervals, last_frame_->world_from_camera, frame.world_from_camera);
    } else {
      monitor_.NoteGap();
    }
    if (!estimate.motion || estimate.length_factor) acceleration_.ForgetUnit();
    if (is_measured_step && !intervals.empty() && estimate.motion && !estimate.length_factor &&
        monitor_.gyroscope_fault() == ImuFault::kNone &&
        monitor_.accelerometer_fault() == ImuFault::kNone) {
      acceleration_.Add(intervals,
                        frame.world_from_camera * estimate.motion->previous_from_current.Inverse(),
                        frame.world_from_camera);
    } else {
      acceleration_.NoteGap();
    }
  }
  if (is_measured_step) {
    clock_.Add(*last_frame_, frame, buffer_);
    FollowClock();
  }
  ReportClock(estimate);
  if (const std::vector<Warning> faults = Faults(); !faults.empty()) {
    // That would only tell of their effect.
    std::erase_if(estimate.warnings, [](const Warning& warning) {
      return warning.code == WarningCode::kImuDisagrees;
    });
    estimate.warnings.insert(estimate.warnings.end(), faults.begin(), faults.end());
  }
  last_frame_ = frame;
  last_was_measured_ = IsMeasured(estimate.state);
  buffer_.DropBefore(
      std::min(needed_ns, std::max(frame.timestamp_ns, INT64_MIN + kHistoryNs) - kHistoryNs));
}

void ImuStream::Restart() {
  buffer_.Clear();
  clock_.DropWaiting();
  monitor_.NoteGap();
  acceleration_.NoteGap();
  acceleration_.ForgetUnit();
  last_frame_.reset();
  has_covered_a_frame_ = false;
}

}  // namespace reckon
