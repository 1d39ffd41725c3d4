#pragma once

#include <optional>
#include <vector>

#include "reckon/core/geometry/rig.h"
#include "reckon/core/sensors/options.h"
#include "reckon/core/tracking/landmark_patch.h"
#include "reckon/core/tracking/tracker.h"
#include "reckon/core/vision/corner_index.h"

namespace reckon {

// Tracks by matching BRIEF descriptors of FAST corners, then aligning each track's first patch.
// It looks in the first camera, or in the second while the first is blank.
class DescriptorTracker final : public StereoTracker {
 public:
  // With this many inliers a pose is well constrained. The searches and the refills aim at
  // multiples.
  static constexpr int kAmpleTracks = 50;

  // The arguments must outlive it. The rig may change between calls.
  DescriptorTracker(const Rig& rig, const StereoOptions& options, const std::vector<Mask>& masks);

  void Load(Frame frame, std::span<const ImageQuality> quality) override;
  FoundLandmarks Search(const LocalMap& map, const Rigid& guess, double radius) override;
  FoundLandmarks SearchPatches(const LocalMap& map, const Rigid& guess, double radius) override;
  std::optional<Rigid> GuessWidely(const LocalMap& map, Random& random) const override;
  FoundLandmarks Find(const LocalMap& map, const Rigid& pose) override;
  int CountCorners() override;
  void Confirm(const FoundLandmarks& found, const PoseFit& fit) override;
  void Restart(const Rigid& pose) override;
  void MovedTo(const Rigid& pose) override { last_pose_ = pose; }
  bool SecondAgrees(const LocalMap& map, const Rigid& pose) override;
  StereoPairs PairCameras(const Located* located) override;
  std::vector<std::pair<uint64_t, Sighting>> SightInSecond(const LocalMap& map) override;
  void StartIdsAt(uint64_t id) override { next_id_ = std::max(next_id_, id); }
  std::vector<SightedFeature> StartTracks() override;
  bool Remembers(uint64_t id) const override;
  int track_count() const override;
  void Persist(Archive& archive) override;

 private:
  static constexpr double kGuidedRadiusPx = 3;

  // Where a track is in one of this frame's images.
  struct Location {
    PatchMatch match;
    Sighting sighting;
    std::optional<int> corner;
  };

  struct Track {
    uint64_t id = 0;
    Descriptor descriptor{};
    LandmarkPatch appearance;
    // Not yet found again since its stereo match.
    bool candidate = true;
    int missed_frames = 0;
    std::optional<Location> location;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(id, descriptor, appearance, candidate, missed_frames);
    }
  };

  // Refines a placement in one camera's image, or takes it as it is without patch alignment.
  std::optional<Location> Locate(const Track& track, int camera, const PatchPlacement& guess,
                                 double max_shift) const;
  std::optional<Location> LocationOf(const PatchMatch& match, int camera) const;
  std::optional<Location> LocateNear(const Track& track, int camera, PatchPlacement expected);
  void BuildSecond();
  std::optional<PatchPlacement> ExpectInSecond(const Track& track, Landmark& landmark,
                                               const Rigid& pose) const;
  void DetectInSecond();

  // In descriptor_tracker_start.cc.
  std::optional<SightedFeature> StartTrack(int corner, const Vector3& bearing,
                                           const Vector2& second_pixel);

  Rigid cam1_from_cam2() const { return rig_.cam2_from_cam1.Inverse(); }
  // The pose of the camera that leads, for the first's.
  Rigid LeadAt(const Rigid& pose) const { return lead_ == 0 ? pose : pose * cam1_from_cam2(); }

  const Rig& rig_;
  const StereoOptions& options_;
  const std::vector<Mask>& masks_;

  // In order of id.
  std::vector<Track> tracks_;
  uint64_t next_id_ = 0;
  // The first image of the last confirmed frame, if that led.
  GrayImage last_image_;
  Rigid last_pose_;
  // Summed over the tracks that this frame shows.
  double inverse_distances_ = 0;

  // The camera in which this frame's tracks are looked for. Only with the first do they start.
  int lead_ = 0;
  // Most of the tracks were found in this frame.
  bool is_easy_ = false;
  std::array<Pyramid, 2> images_;
  // Most frames never look at it, so its pyramid waits.
  GrayImage second_image_;
  ImageQuality second_quality_;
  std::array<CornerIndex, 2> corners_;
  bool has_second_corners_ = false;
};

}  // namespace reckon
