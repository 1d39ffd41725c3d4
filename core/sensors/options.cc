#include "reckon/core/sensors/options.h"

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

absl::Status MulticamOptions::Check() const {
  RECKON_RETURN_IF_ERROR(CheckRange("target_tracks", target_tracks, 100, 2000));
  return CheckRange("window_keyframes", window_keyframes, 2, 20);
}

absl::Status RgbdOptions::Check() const {
  return MonoOptions{target_tracks, window_keyframes}.Check();
}

absl::Status VehicleOptions::Check() const {
  RECKON_RETURN_IF_ERROR(CheckRange("target_tracks", target_tracks, 100, 2000));
  return CheckRange("window_keyframes", window_keyframes, 0, 20);
}

FiskParameters FlowOptions::Fisk(bool built_in_flow) const {
  // The paper's constants are for PWC-Net at half resolution. tests/bench/flow_bench.cc fits the
  // others; its b1 of -0.0041 is raised so that the shape stays positive for the longest vectors.
  constexpr FiskParameters kPaper = {0.04, 0.045, -0.0011, 1};
  constexpr FiskParameters kBuiltIn = {0.0063, 0.073, -0.0037, 0.8};
  const FiskParameters base =
      preset == FlowPreset::kBuiltIn || (preset == FlowPreset::kByInput && built_in_flow) ? kBuiltIn
                                                                                          : kPaper;
  return {fisk_a1.value_or(base.a1), fisk_a2.value_or(base.a2), fisk_b1.value_or(base.b1),
          fisk_b2.value_or(base.b2)};
}

absl::Status FlowOptions::Check() const {
  RECKON_RETURN_IF_ERROR(CheckRange("window_flows", window_flows, 4, 8));
  RECKON_RETURN_IF_ERROR(CheckRange("working_pixels", working_pixels, 1000, 250'000));
  RECKON_RETURN_IF_ERROR(CheckRange("preset", static_cast<int>(preset), 0, 2));
  for (const bool built_in : {false, true}) {
    const FiskParameters fisk = Fisk(built_in);
    RECKON_RETURN_IF_ERROR(CheckRange("fisk_a1", fisk.a1, 1e-6, 100));
    RECKON_RETURN_IF_ERROR(CheckRange("fisk_a2", fisk.a2, 0, 0.2));
    RECKON_RETURN_IF_ERROR(CheckRange("fisk_b2", fisk.b2, 0.1, 5));
    RECKON_RETURN_IF_ERROR(
        CheckRange("fisk_b1", fisk.b1, (0.05 - fisk.b2) / FiskParameters::kMaxMagnitude, 0.01));
  }
  RECKON_RETURN_IF_ERROR(CheckRange("outlier_ratio", outlier_ratio, 0.01, 1));
  return CheckRange("rigidness_smoothness", rigidness_smoothness, 0.5, 0.999);
}

}  // namespace reckon
