#pragma once

#include "reckon/core/base/random.h"
#include "reckon/core/checks/fixed_border.h"
#include "reckon/core/checks/frame_check.h"
#include "reckon/core/checks/frame_clock.h"
#include "reckon/core/checks/lens_check.h"
#include "reckon/core/checks/still_regions.h"
#include "reckon/core/inertial/imu_stream.h"
#include "reckon/core/mapping/local_map.h"
#include "reckon/core/mapping/motion_model.h"
#include "reckon/core/pipelines/pipeline.h"
#include "reckon/core/pipelines/trajectory.h"
#include "reckon/core/tracking/found_landmarks.h"

namespace reckon {

class Archive;
class PlaceMemory;

// What every pipeline does around its estimator: checking and preparing input, deferring refinement
// and keeping the trajectory.
class PipelineBase : public Pipeline {
 public:
  ~PipelineBase() override;

  absl::StatusOr<Estimate> Track(Frame frame) final;
  void Refine() final;
  absl::StatusOr<std::vector<PredictedPose>> AddImu(std::span<const ImuSample> samples,
                                                    bool predict) final;
  void Reset() final;
  std::string Save() final;
  absl::Status Restore(std::string_view state) final;
  PartedState SaveInParts(uint64_t after_revision) final;
  absl::Status RestoreFromParts(const PartedState& state) final;
  std::function<PlaceMap()> SnapshotMap() final;

 protected:
  // Enough to compare the IMU's clock with the last frames.
  static constexpr double kImuHistoryS = 1;

  // An IMU's samples are kept for `imu_history_s` after their frame.
  explicit PipelineBase(const PipelineConfig& config, double imu_history_s = kImuHistoryS);

  virtual bool Accepts(InputKind kind) const = 0;
  virtual bool takes_depth() const { return false; }

  // May alter a frame's conditioned images, before anything is learned from them.
  virtual void Retouch(Frame& /*frame*/) {}

  // Sets the state, the pose and whatever else the pipeline knows, for a frame that passed the
  // checks. Returns the covariance of the pose against the map.
  virtual Matrix6 Measure(Frame frame, Estimate& estimate) = 0;

  // Called once after each Measure.
  virtual void RefineLast() = 0;

  virtual void Forget() = 0;

  // Everything that the next frame depends on. Called with no refinement due.
  virtual void Persist(Archive& archive) = 0;

  // A pose for each buffered IMU sample that is later than both `frame` and `after_ns`, if it can
  // be known.
  virtual std::vector<PredictedPose> PredictAhead(const StampedPose& /*frame*/,
                                                  std::optional<int64_t> /*after_ns*/) const {
    return {};
  }

  // The map of a pipeline that can refine a guessed camera.
  virtual LocalMap* map_of_one_camera() { return nullptr; }
  // That map now holds the sightings of a better camera.
  virtual void CameraHasChanged() {}

  // Where the motion so far puts the camera.
  Rigid Guess(int64_t timestamp_ns) const;

  // From the motion model's newest pose on. Empty without samples, with a faulty gyroscope, or if
  // that pose is long past.
  std::vector<ImuInterval> ImuSinceLastPose(int64_t timestamp_ns) const;

  // The same, and also empty with a faulty accelerometer, or across a correction of the IMU's
  // clock.
  std::vector<ImuInterval> SoundImuSinceLastPose(int64_t timestamp_ns) const;

  // Says that lengths were multiplied, about the newest pose.
  void Rescaled(double factor);

  // Sets a measured state and pose.
  void Measured(TrackingState state, const Rigid& pose, Estimate& estimate);

  // Says which landmarks gave this frame's measured pose.
  void Saw(const FoundLandmarks& found, const PoseFit& fit, Estimate& estimate);

  // Sets the pose to `guess` while the last measurement is recent enough, and otherwise calls it
  // lost. Returns its covariance.
  Matrix6 Coast(const Rigid& guess, double max_coast_s, Estimate& estimate);

  // Says that a new map starts at the pose that Coast set. The very first pose is where it is by
  // definition: it then gets `state`, and the result is true.
  bool StartedAfresh(TrackingState state, Estimate& estimate);
  // The same map goes on, but not in the same unit.
  void StartEpoch() { trajectory_.Break(); }

  // Erases the points that lie in a region which has just been found to move with the camera.
  void DropMaskedPoints(LocalMap& map) const;

  static void WarnOfFewTracks(int needed, Estimate& estimate);

  // For a scale that comes from the road.
  static void ReportScale(bool is_measured, Estimate& estimate);

  const Rig& rig() const { return rig_; }
  const Camera& camera() const { return rig_.cameras[0]; }
  const std::vector<Mask>& masks() const { return masks_; }
  const std::optional<ImuStream>& imu() const { return imu_; }
  // Of this frame's images, one for each.
  std::span<const ImageQuality> quality() const { return quality_; }
  bool is_blind() const { return !quality_.empty() && quality_[0].blank; }
  InputKind input_kind() const { return input_kind_; }
  const MotionModel& motion() const { return motion_; }
  MotionModel& motion() { return motion_; }
  Random& random() { return random_; }

 private:
  absl::Status Check(const Frame& frame) const;
  void Prepare(Frame& frame, Estimate& estimate);
  void FollowBorders(const Frame& frame);
  void LearnLens();
  bool HasRecentPose(int64_t timestamp_ns) const;
  void PersistAll(Archive& archive);
  std::string SaveRest();
  // Without `parts`, they follow in `state`.
  absl::Status Read(std::string_view state, const std::map<uint32_t, std::string>* parts);

  const PipelineKind kind_;
  const PipelineOptions all_options_;
  // Only a guessed camera changes.
  Rig rig_;
  std::vector<Mask> masks_;

  Random random_;
  FrameClock clock_;
  Trajectory trajectory_;
  MotionModel motion_;
  std::optional<int64_t> measured_ns_;
  std::optional<ImuStream> imu_;
  InputKind input_kind_ = InputKind::kNone;
  StillRegions still_regions_;
  // One for each camera.
  std::vector<FixedBorder> borders_;
  LensCheck lens_;
  // Null unless the options ask for it.
  std::unique_ptr<PlaceMemory> places_;

  std::optional<LensView> seen_;
  bool wants_landmarks_ = false;
  std::vector<ImageQuality> quality_;
  bool mask_has_changed_ = false;
  bool refinement_due_ = false;
};

}  // namespace reckon
