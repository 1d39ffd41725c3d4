#include "reckon/core/pipelines/options.h"

#include "reckon/core/base/field_error.h"

namespace reckon {

absl::Status StereoOptions::Check() const {
  RECKON_RETURN_IF_ERROR(CheckRange("target_tracks", target_tracks, 100, 2000));
  RECKON_RETURN_IF_ERROR(CheckRange("min_tracks", min_tracks, 10, target_tracks));
  RECKON_RETURN_IF_ERROR(CheckRange("window_keyframes", window_keyframes, 0, 20));
  return CheckRange("max_coast_s", max_coast_s, 0, 60);
}

absl::Status MonoOptions::Check() const {
  RECKON_RETURN_IF_ERROR(CheckRange("target_tracks", target_tracks, 50, 2000));
  return CheckRange("window_keyframes", window_keyframes, 0, 20);
}

absl::Status VehicleOptions::Check() const {
  RECKON_RETURN_IF_ERROR(CheckRange("target_tracks", target_tracks, 100, 2000));
  return CheckRange("window_keyframes", window_keyframes, 0, 20);
}

}  // namespace reckon
