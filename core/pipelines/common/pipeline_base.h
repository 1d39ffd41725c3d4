#pragma once

#include "reckon/core/pipelines/common/frame_check.h"
#include "reckon/core/pipelines/common/trajectory.h"
#include "reckon/core/pipelines/pipeline.h"

namespace reckon {

// What every pipeline does around its estimator: checking input, deferring refinement and keeping
// the trajectory.
class PipelineBase : public Pipeline {
 public:
  absl::StatusOr<Estimate> Track(Frame frame) final;
  void Refine() final;
  absl::StatusOr<std::vector<PredictedPose>> AddImu(std::span<const ImuSample> samples,
                                                    bool predict) final;
  void Reset() final;

 protected:
  PipelineBase(PipelineKind kind, Rig rig) : kind_(kind), rig_(std::move(rig)) {}

  virtual bool Accepts(InputKind kind) const = 0;

  // Sets the state, the pose and whatever else the pipeline knows, for a frame that passed the
  // checks. Returns the covariance of the pose against the map.
  virtual Matrix6 Measure(Frame frame, Estimate& estimate) = 0;

  // Called once after each Measure.
  virtual void RefineLast() = 0;

  virtual void Forget() = 0;

  const Rig& rig() const { return rig_; }
  const Camera& camera() const { return rig_.cameras[0]; }
  Trajectory& trajectory() { return trajectory_; }

 private:
  absl::Status Check(const Frame& frame) const;

  const PipelineKind kind_;
  const Rig rig_;
  Trajectory trajectory_;
  InputKind input_kind_ = InputKind::kNone;
  bool refinement_due_ = false;
};

}  // namespace reckon
