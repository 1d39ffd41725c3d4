#pragma once

#include "reckon/core/inertial/gyroscope.h"
#include "reckon/core/odometry/odometry.h"
#include "reckon/core/pipelines/front_end_slot.h"
#include "reckon/core/pipelines/pipeline_base.h"
#include "reckon/core/tracking/single_camera_mapper.h"

namespace reckon {

// The steps of one freely moving camera, which a gyroscope may guide. With Odometry as the mapper
// this is `mono`. SingleCameraMapper runs the paper's method as published, and serves
// `mono_inertial`, which fills in the virtual steps.
template <typename Mapper>
class HandHeldPipeline : public PipelineBase {
 public:
  explicit HandHeldPipeline(const PipelineConfig& config, double imu_history_s = kImuHistoryS);

 protected:
  Matrix6 Measure(Frame frame, Estimate& estimate) override;
  void RefineLast() override { mapper_.Refine(*front_end_); }
  void Persist(Archive& archive) override;
  void Forget() override;

  // A guess that is better than the motion so far gives.
  virtual std::optional<Rigid> Predict(int64_t /*timestamp_ns*/) { return std::nullopt; }
  // May move the pose that the tracks gave.
  virtual void Weigh(PoseFit& /*fit*/, Estimate& /*estimate*/) {}
  // For a frame that got no pose. Returns the covariance of the one that it sets.
  virtual Matrix6 Recover(const Rigid& guess, Estimate& estimate);
  // The map is about to be replaced.
  virtual void AbandonMap() {}

  Mapper& mapper() { return mapper_; }
  const Mapper& mapper() const { return mapper_; }
  SingleCameraFrontEnd& front_end() { return *front_end_; }

 private:
  // The second is tried where the first fails.
  struct Guesses {
    Rigid first;
    std::optional<Rigid> second;
  };

  bool Accepts(InputKind kind) const final { return kind != InputKind::kFlow; }
  LocalMap* map_of_one_camera() final { return &mapper_.map(); }
  void CameraHasChanged() final;
  Guesses GuessPose(int64_t timestamp_ns, std::span<const ImuInterval> turning);

  const MonoOptions options_;

  FrontEndSlot<SingleCameraFrontEnd> front_end_;
  Mapper mapper_;
  std::optional<Gyroscope> gyroscope_;
};

extern template class HandHeldPipeline<Odometry>;
extern template class HandHeldPipeline<SingleCameraMapper>;

}  // namespace reckon
