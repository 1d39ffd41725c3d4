#pragma once

#include <optional>
#include <vector>

#include "reckon/core/geometry/rig.h"
#include "reckon/core/sensors/options.h"
#include "reckon/core/tracking/landmark_patch.h"
#include "reckon/core/tracking/stereo_front_end.h"
#include "reckon/core/vision/corner_index.h"

namespace reckon {

// Tracks by matching BRIEF descriptors of FAST corners, then aligning each track's first patch.
class ImageFrontEnd final : public StereoFrontEnd {
 public:
  // The arguments must outlive it. The rig may change between calls.
  ImageFrontEnd(const Rig& rig, const StereoOptions& options, const std::vector<Mask>& masks);

  void Load(Frame frame, std::span<const ImageQuality> quality) override;
  FoundLandmarks Search(const LocalMap& map, const Rigid& guess, double radius) override;
  FoundLandmarks SearchPatches(const LocalMap& map, const Rigid& guess, double radius) override;
  std::optional<Rigid> GuessWidely(const LocalMap& map, const Rigid& last_pose,
                                   Random& random) override;
  FoundLandmarks Guide(const LocalMap& map, const Rigid& pose) override;
  void Confirm(const LocalMap& map, const FoundLandmarks& found, const PoseFit& fit) override;
  bool SecondAgrees(const LocalMap& map, const Rigid& pose) override;
  StereoPairs PairCameras(const LocalMap& map, const Rigid* pose) override;
  int FillKeyframe(LocalMap& map, bool use_second) override;
  int StartMap(LocalMap& map, int min_points) override;
  void Persist(Archive& archive) override;
  int CountCorners() const override;
  int track_count() const override;

 private:
  static constexpr double kGuidedRadiusPx = 3;

  // Where a track is in this frame's first image.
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
  void ObserveInSecond(LocalMap& map, const Track& track);

  // In new_tracks.cc.
  void Replenish(LocalMap& map);
  std::optional<Vector2> SearchSecond(const Vector2& pixel, const Vector3& bearing,
                                      double nearest) const;
  bool StartTrack(LocalMap& map, int corner, const Vector3& bearing, const Vector2& second_pixel);

  Rigid cam1_from_cam2() const { return rig_.cam2_from_cam1.Inverse(); }

  const Rig& rig_;
  const StereoOptions& options_;
  const std::vector<Mask>& masks_;

  // In order of id.
  std::vector<Track> tracks_;
  uint64_t next_id_ = 0;
  // The first image of the last confirmed frame.
  GrayImage last_image_;

  // Most of the tracks were found in this frame.
  bool is_easy_ = false;
  std::array<Pyramid, 2> images_;
  // Most frames never look at it, so its pyramid waits.
  GrayImage second_image_;
  ImageQuality second_quality_;
  std::array<CornerIndex, 2> corners_;
};

}  // namespace reckon
