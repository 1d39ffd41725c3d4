#pragma once

#include "reckon/core/geometry/rig.h"
#include "reckon/core/tracking/tracker.h"
#include "reckon/core/vision/mask.h"

namespace reckon {

// For features that the client tracked, in any cameras of a rig. It holds nothing from one frame to
// the next: the ids are the tracks. Each is tracked in the first camera that has it.
class FeatureTracker final : public StereoTracker {
 public:
  enum class Starts { kAny, kPairsOnly };

  // The rig and the masks must outlive it. The rig may change between calls.
  FeatureTracker(const Rig& rig, const std::vector<Mask>& masks, int target_tracks,
                 Starts starts = Starts::kAny)
      : rig_(rig), masks_(masks), target_tracks_(target_tracks), starts_(starts) {}

  void Load(Frame frame, std::span<const ImageQuality> quality) override;
  FoundLandmarks Find(const LocalMap& map, const Rigid& guess) override;
  int CountCorners() override { return track_count(); }
  void Confirm(const FoundLandmarks& found, const PoseFit& fit) override {
    confirmed_ = found.InlierIds(fit);
  }
  void Restart(const Rigid& /*pose*/) override { confirmed_.clear(); }
  void Adopt(const FoundLandmarks& found, const PoseFit& fit) override { Confirm(found, fit); }
  std::vector<SightedFeature> StartTracks() override;
  int track_count() const override { return static_cast<int>(tracks_.size()); }

  StereoPairs PairCameras(const Located* located) override;
  std::vector<std::pair<uint64_t, Sighting>> SightInSecond(const LocalMap& map) override;

 private:
  // With a sighting in its own camera's frame.
  struct View {
    int camera = 0;
    SightedFeature feature;
  };

  struct Track {
    View first;
    std::optional<View> second;

    uint64_t id() const { return first.feature.id; }
  };

  Sighting SightingOf(const View& view) const;

  const Rig& rig_;
  const std::vector<Mask>& masks_;
  const int target_tracks_;
  const Starts starts_;
  // In order of id.
  std::vector<Track> tracks_;
  // The fewest features that any camera has.
  int least_features_ = 0;
  std::vector<uint64_t> confirmed_;
};

}  // namespace reckon
