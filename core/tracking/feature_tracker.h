#pragma once

#include "reckon/core/geometry/rig.h"
#include "reckon/core/tracking/tracker.h"
#include "reckon/core/vision/mask.h"

namespace reckon {

// For features that the client tracked, in one camera or two. It holds nothing from one frame to
// the next: the ids are the tracks.
class FeatureTracker final : public StereoTracker {
 public:
  // The rig and the masks must outlive it. The rig may change between calls.
  FeatureTracker(const Rig& rig, const std::vector<Mask>& masks, int target_tracks)
      : rig_(rig), masks_(masks), target_tracks_(target_tracks) {}

  void Load(Frame frame, std::span<const ImageQuality> quality) override;
  FoundLandmarks Find(const LocalMap& map, const Rigid& guess) override;
  int CountCorners() override { return track_count(); }
  void Confirm(const FoundLandmarks& found, const PoseFit& fit) override {
    confirmed_ = found.InlierIds(fit);
  }
  void Restart(const Rigid& /*pose*/) override { confirmed_.clear(); }
  std::vector<SightedFeature> StartTracks() override;
  int track_count() const override { return static_cast<int>(features_[0].size()); }

  StereoPairs PairCameras(const Located* located) override;
  std::vector<std::pair<uint64_t, Sighting>> SightInSecond(const LocalMap& map) override;

 private:
  // Null if the second camera does not have it.
  const SightedFeature* PartnerOf(uint64_t id) const;
  std::optional<Sighting> SecondSighting(uint64_t id) const;

  const Rig& rig_;
  const std::vector<Mask>& masks_;
  const int target_tracks_;
  // Of each camera, in order of id.
  std::array<std::vector<SightedFeature>, 2> features_;
  std::vector<uint64_t> confirmed_;
};

}  // namespace reckon
