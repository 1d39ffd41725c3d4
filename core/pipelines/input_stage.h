#pragma once

#include "reckon/core/checks/fixed_border.h"
#include "reckon/core/checks/frame_clock.h"
#include "reckon/core/checks/still_regions.h"
#include "reckon/core/odometry/recipe.h"
#include "reckon/core/pipelines/pipeline.h"

namespace reckon {

// What a frame goes through before odometry: it is validated, its images are conditioned, and what
// moves with the camera is masked.
class InputStage {
 public:
  // The rig must outlive it.
  InputStage(const PipelineConfig& config, const Rig& rig);

  // `last_ns` is the time of the frame before. The error names the field at fault.
  absl::Status Check(const Frame& frame, const Recipe& recipe,
                     std::optional<int64_t> last_ns) const;
  // For a frame that passed. Erases the map's points in a region that it newly masks.
  void Prepare(Frame& frame, std::optional<int64_t> last_ns, Recipe& recipe, LocalMap& map,
               Estimate& estimate);

  // One for each camera.
  const std::vector<Mask>& masks() const { return masks_; }
  // One for each of the prepared frame's images.
  std::span<const ImageQuality> quality() const { return quality_; }

  // The next frame may hold another kind of input.
  void Reset() { kind_ = InputKind::kNone; }
  void Persist(Archive& archive);

 private:
  void DropMaskedPoints(size_t index, LocalMap& map) const;

  const Rig& rig_;
  const char* const pipeline_name_;
  const bool needs_images_;
  std::vector<Mask> masks_;
  FrameClock clock_;
  InputKind kind_ = InputKind::kNone;
  std::vector<StillRegions> still_regions_;
  std::vector<FixedBorder> borders_;
  std::vector<ImageQuality> quality_;
};

}  // namespace reckon
