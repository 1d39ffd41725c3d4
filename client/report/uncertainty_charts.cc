#include "reckon/client/report/uncertainty_charts.h"

#include <cmath>

#include "reckon/client/report/verdict.h"
#include "reckon/core/base/time.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::report {
namespace {

std::vector<Shading> ShadingsOf(const TrackRun& run) {
  std::vector<Shading> shadings = {{"uncertain", "#b388ff"}, {"coasted or lost", "#e06666"}};
  double before_s = 0;
  for (const Stretch& stretch : StretchesOf(run)) {
    // A frame's motion starts at the frame before.
    if (stretch.quality != PoseQuality::kSound) {
      shadings[stretch.quality == PoseQuality::kUncertain ? 0 : 1].spans.push_back(
          {before_s, stretch.last_s});
    }
    before_s = stretch.last_s;
  }
  return shadings;
}

}  // namespace

MotionSums SumsOverLastSecond(std::span<const TrackRun::Frame> frames, size_t last) {
  // Bounds the work where timestamps are in too fine a unit.
  constexpr size_t kMaxFrames = 1000;
  if (!frames[last].estimate.has_motion()) return {NAN, NAN, NAN};
  MotionSums sums;
  for (size_t count = 0; count <= last && count < kMaxFrames; ++count) {
    const v1::Estimate& estimate = frames[last - count].estimate;
    const v1::Motion& motion = estimate.motion();
    if (motion.covariance_size() != 36 ||
        SecondsBetween(estimate.timestamp_ns(), frames[last].estimate.timestamp_ns()) >= 1)
      break;
    for (int k = 0; k < 3; ++k) {
      sums.rotation_variance += motion.covariance(7 * k);
      sums.translation_variance += motion.covariance(7 * (k + 3));
    }
    sums.distance += ReadVector(motion.previous_from_current().translation()).norm();
    // Earlier lengths have another unit.
    if (estimate.has_length_factor()) break;
  }
  return sums;
}

std::array<Chart, 2> UncertaintyCharts(const TrackRun& run) {
  Series rotation{"standard deviation"};
  Series translation{"standard deviation"};
  Series distance{"distance moved"};
  for (size_t i = 0; i < run.frames.size(); ++i) {
    const MotionSums sums = SumsOverLastSecond(run.frames, i);
    const double seconds = run.SecondsAt(run.frames[i].estimate.timestamp_ns());
    rotation.points.push_back({seconds, std::sqrt(sums.rotation_variance) / kDegree});
    translation.points.push_back({seconds, std::sqrt(sums.translation_variance)});
    distance.points.push_back({seconds, sums.distance});
  }
  const auto chart = [shadings = ShadingsOf(run)](const char* title, const char* unit,
                                                  std::vector<Series> series) {
    return Chart{.title = title,
                 .x_label = "time (s)",
                 .y_label = unit,
                 .series = std::move(series),
                 .is_logarithmic = true,
                 .shadings = shadings};
  };
  return {chart("Uncertainty of the last second's rotation", "degrees", {rotation}),
          chart("Uncertainty of the last second's translation", run.metric() ? "m" : "unknown unit",
                {translation, distance})};
}

}  // namespace reckon::report
