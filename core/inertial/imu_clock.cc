#include "reckon/core/inertial/imu_clock.h"

#include <cmath>

#include "reckon/core/base/time.h"

namespace reckon {
namespace {

// Over a longer step, turns no longer add as vectors.
constexpr double kLongestStepS = 0.3;
// Clocks drift, and the first poses of a map are its worst.
constexpr double kMemoryS = 15;
// Vision's error in radians, and as a share of the turn.
constexpr double kTurnNoise = 3e-4;
constexpr double kTurnNoiseShare = 0.005;
constexpr double kMinSteps = 5;
// A gyroscope that leaves more of vision's variation unexplained has another fault.
constexpr double kMaxUnexplained = 0.15;
// Vision's errors last from one step to the next.
constexpr double kOverconfidence = 2;

std::optional<Vector3> TurnBetween(int64_t from_ns, int64_t to_ns, const ImuBuffer& buffer) {
  const std::vector<ImuInterval> intervals = buffer.Between(from_ns, to_ns);
  if (intervals.empty()) return std::nullopt;
  Vector3 turn = Vector3::Zero();
  for (const ImuInterval& interval : intervals)
    turn += interval.seconds * interval.angular_velocity;
  return turn;
}

}  // namespace

bool ImuClock::IsSane(const Step& step) {
  return step.from_ns > INT64_MIN / 2 && step.to_ns < INT64_MAX / 2 && step.from_ns < step.to_ns &&
         SecondsBetween(step.from_ns, step.to_ns) <= kLongestStepS;
}

void ImuClock::Add(const StampedPose& before, const StampedPose& after, const ImuBuffer& buffer) {
  const Step step{before.timestamp_ns, after.timestamp_ns,
                  imu_from_camera_ * LogRotation(before.world_from_camera.rotation.transpose() *
                                                 after.world_from_camera.rotation)};
  if (IsSane(step)) waiting_.push_back(step);
  if (waiting_.size() > kMaxWaiting) waiting_.pop_front();
  const int64_t lead_ns = kReach * kGridNs - buffer.clock_error_ns();
  for (; !waiting_.empty() && !buffer.samples().empty() &&
         waiting_.front().to_ns + lead_ns <= buffer.samples().back().timestamp_ns;
       waiting_.pop_front())
    Compare(waiting_.front(), buffer);
}

void ImuClock::Compare(const Step& step, const ImuBuffer& buffer) {
  const double seconds = SecondsBetween(step.from_ns, step.to_ns);
  const Vector3 bias_turn = seconds * mismatches_[BestOffset()].by_seconds / (seconds2_ + 1e-12);
  std::array<Vector3, kOffsets> mismatches;
  double least2 = HUGE_VAL;
  for (int k = 0; k < kOffsets; ++k) {
    const int64_t shift_ns = (k - kReach) * kGridNs - buffer.clock_error_ns();
    const auto felt = TurnBetween(step.from_ns + shift_ns, step.to_ns + shift_ns, buffer);
    if (!felt) return;
    mismatches[k] = *felt - step.turn;
    least2 = std::min(least2, (mismatches[k] - bias_turn).squaredNorm());
  }
  // A step that fits at no offset is vision's mistake, and counts for little at all of them.
  const double weight =
      1 / (kTurnNoise * kTurnNoise + (kTurnNoiseShare * step.turn).squaredNorm() + least2);
  const double kept = std::exp(-seconds / kMemoryS);
  const auto add = [&](const Vector3& angle, Sums& sums) {
    sums = {kept * sums.squares + weight * angle.squaredNorm(),
            kept * sums.by_seconds + weight * seconds * angle};
  };
  for (int k = 0; k < kOffsets; ++k) add(mismatches[k], mismatches_[k]);
  add(step.turn, turns_);
  seconds2_ = kept * seconds2_ + weight * seconds * seconds;
  count_ = kept * count_ + 1;
}

double ImuClock::Scatter(const Sums& sums) const {
  return sums.squares - sums.by_seconds.squaredNorm() / (seconds2_ + 1e-12);
}

int ImuClock::BestOffset() const {
  const auto scatter = [this](const Sums& sums) { return Scatter(sums); };
  return static_cast<int>(std::ranges::min_element(mismatches_, {}, scatter) - mismatches_.begin());
}

std::optional<ImuClock::Error> ImuClock::error() const {
  const int best = BestOffset();
  if (count_ < kMinSteps || best == 0 || best == kOffsets - 1) return std::nullopt;
  // The parabola through the best offset and its neighbours.
  const double before = Scatter(mismatches_[best - 1]);
  const double at = Scatter(mismatches_[best]);
  const double after = Scatter(mismatches_[best + 1]);
  const double curvature = before - 2 * at + after;
  if (!(curvature > 0 && at >= 0 && at < kMaxUnexplained * Scatter(turns_))) return std::nullopt;
  constexpr double kGridS = 1e-9 * kGridNs;
  return Error{kGridS * (best - kReach + (before - after) / (2 * curvature)),
               kOverconfidence * kGridS * std::sqrt(2 * at / (3 * count_ - 4) / curvature)};
}

}  // namespace reckon
