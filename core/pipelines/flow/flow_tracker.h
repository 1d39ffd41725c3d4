#pragma once

#include "reckon/core/pipelines/flow/flow_motion.h"
#include "reckon/core/tracking/tracker.h"

namespace reckon::flow {

// Chains dense flow into long tracks. Each step adds the error that the Fisk model gives its
// vector, and tracks start where the scene is rigid.
class FlowTracker final : public Tracker {
 public:
  // The arguments must outlive it. In Load, `flow` is the one that leads to the frame.
  FlowTracker(const Camera& camera, const Mask& mask, const std::optional<FlowField>& flow,
              const FlowMotion& motion)
      : camera_(camera), mask_(mask), flow_(flow), motion_(motion) {}

  void Load(Frame frame, std::span<const ImageQuality> quality) override;
  FoundLandmarks Find(const LocalMap& map, const Rigid& guess) override;
  int CountCorners() override;
  void Confirm(const FoundLandmarks& found, const PoseFit& fit) override;
  void Restart(const Rigid& /*pose*/) override { tracks_.clear(); }
  std::vector<SightedFeature> StartTracks() override;
  bool Remembers(uint64_t id) const override;
  int track_count() const override { return static_cast<int>(tracks_.size()); }
  void Persist(Archive& archive) override;

 private:
  struct Track {
    uint64_t id = 0;
    Vector2 pixel = Vector2::Zero();
    // Along each axis, in pixels.
    double variance = 0;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(id, pixel, variance);
    }
  };

  std::optional<Sighting> SightingOf(const Track& track) const;
  // Empty where the dense maps know nothing yet.
  std::optional<double> RigidnessAt(const Vector2& pixel) const;

  const Camera& camera_;
  const Mask& mask_;
  const std::optional<FlowField>& flow_;
  const FlowMotion& motion_;
  // In order of id.
  std::vector<Track> tracks_;
  uint64_t next_id_ = 0;
};

}  // namespace reckon::flow
