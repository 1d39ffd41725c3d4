#pragma once

#include "reckon/client/text/notices.h"
#include "reckon/client/trajectories/evaluation.h"

namespace reckon::files {

// One trajectory file scored against another.
struct Comparison {
  Evaluation evaluation;
  size_t estimated_poses = 0;
};

// Where a file leaves open what it means, the reading that agrees with the other file is taken, and
// `notices` says which.
absl::StatusOr<Comparison> CompareFiles(const fs::path& estimate_path, const fs::path& truth_path,
                                        bool fit_scale, Notices& notices);

}  // namespace reckon::files
