#pragma once

#include <memory>

#include "reckon/core/geometry/rig.h"
#include "reckon/core/tracking/epipolar_tracker.h"

namespace reckon {

// Tracks in each camera of a rig on its own, within one budget that the cameras which show
// something share. Where cameras overlap, it also finds a keyframe's tracks in a second one.
class RigTracker final : public Tracker {
 public:
  // The rig and the masks must outlive it. The rig's rotations may change a little between calls.
  RigTracker(const Rig& rig, const std::vector<Mask>& masks, int target_tracks);

  void Load(Frame frame, std::span<const ImageQuality> quality) override;
  FoundLandmarks Find(const LocalMap& map, const Rigid& guess) override;
  std::optional<FoundLandmarks> FindMore(const LocalMap& map, const FoundLandmarks& found,
                                         const PoseFit& fit) const override;
  std::optional<Rigid> GuessWidely(const LocalMap& map, Random& random) const override;
  int CountCorners() override;
  void Confirm(const FoundLandmarks& found, const PoseFit& fit) override;
  void Restart(const Rigid& pose) override;
  void Adopt(const FoundLandmarks& found, const PoseFit& fit) override;
  std::vector<std::pair<uint64_t, Sighting>> SightInSecond(const LocalMap& map) override;
  void MovedTo(const Rigid& pose) override;
  void StartIdsAt(uint64_t id) override { next_id_ = std::max(next_id_, id); }
  std::vector<SightedFeature> StartTracks() override;
  bool Remembers(uint64_t id) const override;
  int track_count() const override;
  void Persist(Archive& archive) override;

 private:
  struct Channel {
    int camera = 0;
    std::unique_ptr<EpipolarTracker> tracker;
    std::vector<int> partners;
    // Counted up to the frame in which its tracks are dropped.
    int blank_frames = 0;

    bool sees() const { return blank_frames == 0; }
  };

  // Of a whole rig's matches: one camera's, with that camera's pose.
  Located PartOf(const Channel& channel, const FoundLandmarks& found, const PoseFit& fit) const;
  // From the frame of the camera that found them to the first's.
  FoundLandmarks InFirstCamera(int camera, FoundLandmarks found) const;
  Rigid FirstFromCamera(int camera) const { return rig_.CameraFromFirst(camera).Inverse(); }

  // In rig_tracker_overlap.cc. `own` is the camera's sighting of the pixel. The inverse distance is
  // from that camera, and empty unless it has been measured before.
  std::optional<Sighting> SightInPartner(int camera, const Vector2& pixel, const Sighting& own,
                                         const std::optional<double>& inverse_distance) const;

  const Rig& rig_;
  const std::vector<Mask>& masks_;
  const int target_tracks_;
  std::vector<Channel> channels_;
  uint64_t next_id_ = 0;

  // Of the frame at hand.
  Located confirmed_;
  // Typical of the tracks that two cameras saw, if there are enough.
  std::optional<double> paired_inverse_distance_;
};

}  // namespace reckon
