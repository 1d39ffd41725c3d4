#pragma once

#include <optional>
#include <vector>

#include "reckon/core/tracking/coarse_pose.h"
#include "reckon/core/tracking/corner_picker.h"
#include "reckon/core/tracking/landmark_patch.h"
#include "reckon/core/tracking/tracker.h"
#include "reckon/core/vision/patch_search.h"

namespace reckon {

// How many tracks a PatchTracker keeps, for how long, and how far it trusts them.
struct PatchTrackerOptions {
  int target_tracks = 250;
  // How long a track that was not seen is still looked for.
  int memory_frames = 0;
  // Blur and a rolling shutter add this share of a point's motion between frames to its error.
  double noise_per_motion = 0;
};

// Follows Shi-Tomasi corners from frame to frame, and pins each to its first patch so that it does
// not drift. A pipeline's own tracker says where and how to search.
class PatchTracker : public Tracker {
 public:
  // The camera and the mask must outlive it.
  PatchTracker(const Camera& camera, const Mask& mask, const PatchTrackerOptions& options)
      : camera_(camera),
        mask_(mask),
        options_(options),
        picker_(camera.width(), camera.height(), mask, options.target_tracks) {}

  void Load(Frame frame, std::span<const ImageQuality> quality) final;
  void TrustMap(bool is_trusted) final { trusts_map_ = is_trusted; }
  FoundLandmarks Find(const LocalMap& map, const Rigid& guess) final;
  std::optional<FoundLandmarks> FindMore(const LocalMap& map, const FoundLandmarks& found,
                                         const PoseFit& fit) const final;
  std::optional<Rigid> GuessWidely(const LocalMap& map, Random& random) const final;
  int CountCorners() final { return picker_.Count(image()); }
  void Confirm(const FoundLandmarks& found, const PoseFit& fit) final;
  void Restart(const Rigid& pose) final;
  void Adopt(const FoundLandmarks& found, const PoseFit& fit) final;
  void StartIdsAt(uint64_t id) final { next_id_ = std::max(next_id_, id); }
  std::vector<SightedFeature> StartTracks() final;
  std::optional<Sighting> LookBack(uint64_t id, const Landmark& landmark,
                                   const Rigid& pose) const final;
  double ContrastAlong(const Vector2& pixel, const Vector2& step) const final;
  void MovedTo(const Rigid& pose) final { last_pose_ = pose; }
  bool Remembers(uint64_t id) const final;
  int track_count() const final;
  void Persist(Archive& archive) final;

  // For one of a rig's cameras: it is to keep this share of its target in the frame at hand.
  void ShareTarget(double share) { target_share_ = share; }
  // Of the last confirmed frame.
  const Pyramid& last_image() const { return images_[last_]; }

 protected:
  struct Track {
    uint64_t id = 0;
    LandmarkPatch appearance;
    // In the last confirmed frame, if `missed_frames` is 0.
    Vector2 pixel = Vector2::Zero();
    int missed_frames = 0;

    // While tracking is easy, the long lost take turns to be looked for.
    bool HasItsTurn() const { return missed_frames < 3 || (missed_frames + id) % 3 == 0; }

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(id, appearance, pixel, missed_frames);
    }
  };

  // How far beside its line a track may be, and the pyramid level at which to stop refining it.
  struct Reach {
    double half_width = 0;
    int level = 0;
  };

  // Finds a track in this frame by way of the last. The match's warp is from the last frame.
  virtual std::optional<PatchMatch> Follow(const Track& track, const Landmark& landmark,
                                           const Rigid& pose, const Reach& reach) const = 0;

  // Whether a corner matters more than its score says, and is taken before the others.
  virtual bool Prefers(const Vector2& /*pixel*/) const { return false; }

  // The landmark as the last frame saw it, which leaves that frame's error out of a prediction.
  Landmark Anchored(const Track& track, const Landmark& landmark) const;
  // Follows a track along the piece of its epipolar line that its distance allows.
  std::optional<PatchMatch> FollowAlongLine(const Track& track, const Landmark& anchored,
                                            const Rigid& pose, const Reach& reach) const;

  const Camera& camera() const { return camera_; }
  const Pyramid& image() const { return images_[1 - last_]; }
  const Rigid& last_pose() const { return last_pose_; }

 private:
  // Where a track should be, for a pose.
  struct Expectation {
    Vector2 pixel;
    // The piece of the epipolar line that its uncertain distance allows.
    SearchBand band;
    // From the last frame to this one.
    Matrix2 linear;
  };

  std::optional<Expectation> Expect(const Track& track, const Landmark& anchored, const Rigid& pose,
                                    double speed_error = 0.15) const;

  // By a coarse search for a few tracks.
  CoarsePose TrackCoarsely(const LocalMap& map, const Rigid& guess) const;
  // Aligns a track's own patch where `pose` puts it, which spares the search of most tracks.
  std::optional<PatchMatch> PinInPlace(const Track& track, const Landmark& landmark,
                                       const Rigid& pose) const;
  std::optional<PatchMatch> Pin(const Track& track, const Landmark& landmark,
                                PatchMatch followed) const;
  std::optional<PatchMatch> FollowAndPin(const Track& track, const Landmark& landmark,
                                         const Rigid& pose, double half_width,
                                         bool may_be_blurred) const;
  std::optional<PatchMatch> FindAgain(const Track& track, const Landmark& landmark,
                                      const Rigid& pose) const;
  // The tracks that `find` finds, without those under the mask or on top of an older one.
  FoundLandmarks Collect(
      const LocalMap& map,
      const std::function<std::optional<PatchMatch>(const Track&, const MapPoint&)>& find) const;
  double MotionOf(const Track& track, const Landmark& landmark, const Vector2& pixel) const;
  double MotionNoise(double motion_px) const;
  int target_tracks() const { return static_cast<int>(target_share_ * options_.target_tracks); }

  const Camera& camera_;
  const Mask& mask_;
  const PatchTrackerOptions options_;
  double target_share_ = 1;
  bool trusts_map_ = false;

  // In order of id.
  std::vector<Track> tracks_;
  uint64_t next_id_ = 0;
  Rigid last_pose_;
  // The mean motion of the points into this frame.
  double motion_px_ = 0;
  // From Confirm until the tracks have started: a precise coarse pose led the search of this frame.
  bool was_easy_ = false;
  std::array<Pyramid, 2> images_;
  int last_ = 0;
  CornerPicker picker_;
};

}  // namespace reckon
