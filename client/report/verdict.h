#pragma once

#include <string>
#include <vector>

#include "reckon/client/report/track_run.h"

// How far a run can be relied on, from what its estimates say of themselves. It never looks at
// ground truth.
namespace reckon::report {

enum class PoseQuality {
  kSound,
  // Measured, but with the warning POSE_UNCERTAIN or UNCONSTRAINED.
  kUncertain,
  // Coasting or lost.
  kUnmeasured
};

PoseQuality QualityOf(const v1::Estimate& estimate);

// Consecutive frames of one quality and one epoch. Times are since the run's first frame.
struct Stretch {
  PoseQuality quality = PoseQuality::kSound;
  uint32_t epoch = 0;
  int frames = 0;
  double first_s = 0;
  double last_s = 0;
};

std::vector<Stretch> StretchesOf(const TrackRun& run);

// The times of the longest few, in order.
std::string WhereAre(std::vector<Stretch> stretches);

enum class Grade { kGood, kUsableInParts, kUnreliable };

// Something that is wrong with a run, and what to do about it.
struct Finding {
  std::string what;
  std::string advice;
};

struct Verdict {
  Grade grade = Grade::kUnreliable;
  // One sentence on what the poses can be used for.
  std::string headline;
  std::vector<Finding> findings;
};

// By the warnings that many frames draw.
std::optional<Finding> FindFaultyInput(const TrackRun& run);

Verdict VerdictOn(const TrackRun& run);

const char* GradeName(Grade grade);

// Lines for the command's summary.
std::string Summary(const Verdict& verdict);

}  // namespace reckon::report
