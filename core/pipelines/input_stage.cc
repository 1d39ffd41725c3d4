#include "reckon/core/pipelines/input_stage.h"

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/base/time.h"
#include "reckon/core/checks/frame_check.h"
#include "reckon/core/checks/piled_features.h"
#include "reckon/core/geometry/persist.h"
#include "reckon/core/vision/affine_patch.h"

namespace reckon {

InputStage::InputStage(const PipelineConfig& config, const Rig& rig)
    : rig_(rig),
      pipeline_name_(PipelineName(config.kind)),
      needs_images_(config.options.places || config.map) {
  for (const GrayImage& mask : config.masks) masks_.emplace_back(mask, AffinePatch::kMargin);
  for (const Camera& camera : rig.cameras) borders_.emplace_back(camera.width(), camera.height());
  // Stereo starts tracks in its first camera alone.
  const size_t watched = config.kind == PipelineKind::kMulticam ? rig.cameras.size() : 1;
  for (const Camera& camera : std::span(rig.cameras).first(watched))
    still_regions_.emplace_back(camera.width(), camera.height());
}

absl::Status InputStage::Check(const Frame& frame, const Recipe& recipe,
                               std::optional<int64_t> last_ns) const {
  RECKON_RETURN_IF_ERROR(CheckFrame(frame, rig_));
  if (frame.depth && !recipe.takes_depth()) {
    return FieldError("depth",
                      absl::StrCat("the ", pipeline_name_, " pipeline takes no depth; rgbd does"));
  }
  const InputKind kind = InputKindOf(frame);
  if (kind == InputKind::kNone) {
    if (!recipe.Accepts(InputKind::kFlow) || last_ns)
      return FieldError(InputField(kind_), "the frame is empty");
  } else if (!recipe.Accepts(kind)) {
    return FieldError(InputField(kind),
                      absl::StrCat("the ", pipeline_name_, " pipeline does not take this input"));
  } else if (needs_images_ && kind != InputKind::kImages) {
    return FieldError(InputField(kind), "places are recognised by appearance, so they need images");
  } else if (kind_ != InputKind::kNone && kind != kind_) {
    return FieldError(InputField(kind), absl::StrCat("this session streams ", InputField(kind_),
                                                     "; reset it to change that"));
  }
  if (last_ns && frame.timestamp_ns <= *last_ns) {
    return FieldError(
        "timestamp_ns",
        absl::StrCat(frame.timestamp_ns, " is not later than the previous frame's ", *last_ns),
        absl::StatusCode::kOutOfRange);
  }
  return absl::OkStatus();
}

void InputStage::Prepare(Frame& frame, std::optional<int64_t> last_ns, Recipe& recipe,
                         LocalMap& map, Estimate& estimate) {
  kind_ = InputKindOf(frame);
  if (last_ns) clock_.Review(SecondsBetween(*last_ns, frame.timestamp_ns), estimate.warnings);
  quality_.clear();
  for (size_t i = 0; i < frame.features.size(); ++i) {
    if (std::optional<Warning> warning = DropPiledFeatures(rig_.cameras[i], i, frame.features[i]))
      estimate.warnings.push_back(*std::move(warning));
  }
  if (frame.images.empty()) return;

  StageClock clock(estimate.stages);
  bool mask_has_changed = false;
  for (size_t i = 0; i < frame.images.size(); ++i) {
    if (frame.images[i].empty()) {
      frame.images[i] = GrayImage(rig_.cameras[i].width(), rig_.cameras[i].height());
      std::ranges::fill(frame.images[i].pixels(), 0);
      quality_.push_back({.blank = true});
      continue;
    }
    if (borders_[i].Update(frame.images[i])) {
      borders_[i].ExcludeFrom(masks_[i]);
      mask_has_changed = true;
    }
    quality_.push_back(Condition(frame.images[i]));
  }
  recipe.Retouch(frame, quality_);
  std::optional<Warning> told;
  for (size_t i = 0; i < still_regions_.size(); ++i) {
    const bool has_learned = still_regions_[i].Update(frame.images[i], quality_[i]);
    if (has_learned) still_regions_[i].ExcludeFrom(masks_[i]);
    if ((mask_has_changed || has_learned) && masks_[i].excludes_cells()) DropMaskedPoints(i, map);
    std::optional<Warning> warning = borders_[i].Describe(still_regions_[i].Describe());
    if (!warning) continue;
    if (still_regions_.size() > 1)
      warning->message =
          absl::StrCat(told ? told->message + "; " : "", "cameras[", i, "]: ", warning->message);
    told = std::move(warning);
  }
  if (told) estimate.warnings.push_back(*std::move(told));
  clock.Finished("conditioning");
}

void InputStage::DropMaskedPoints(size_t index, LocalMap& map) const {
  const Camera& camera = rig_.cameras[index];
  const Rigid camera_from_first = rig_.CameraFromFirst(index);
  map.EraseIf([&](uint64_t /*id*/, const MapPoint& point) {
    const Sighting& last = *point.SightingFrom(point.observations.back().keyframe);
    if (!(camera_from_first * last.centre).isZero(1e-6)) return false;
    const auto pixel = camera.Project(camera_from_first.rotation * last.bearing);
    return pixel && camera.Contains(*pixel) && !masks_[index].Allows(*pixel);
  });
}

void InputStage::Persist(Archive& archive) {
  archive(clock_, kind_);
  archive.Require(kind_ >= InputKind::kNone && kind_ <= InputKind::kFlow);
  for (StillRegions& regions : still_regions_) archive(regions);
  for (FixedBorder& border : borders_) archive(border);
  if (!archive.ok() || !archive.reading()) return;
  for (size_t i = 0; i < borders_.size(); ++i) borders_[i].ExcludeFrom(masks_[i]);
  for (size_t i = 0; i < still_regions_.size(); ++i) still_regions_[i].ExcludeFrom(masks_[i]);
}

}  // namespace reckon
