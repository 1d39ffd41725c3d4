#pragma once

#include "reckon/core/mapping/local_map.h"
#include "reckon/core/tracking/found_landmarks.h"

namespace reckon {

// Most phones and webcams expose one row after another, which bends the image in a turn. This
// learns the readout time from the errors that remain, and straightens sightings. For a global
// shutter it stays zero.
class RollingShutter {
 public:
  explicit RollingShutter(int image_height) : image_height_(image_height) {}

  // `step` is the camera's motion over one frame interval up to this frame, as in Rigid::Plus.
  void BeginFrame(const Vector6& step) {
    turn_ = step.head<3>();
    shift_ = step.tail<3>();
    bend_.setZero();
  }

  void MarkKeyframe() {
    keyframe_turn_ = turn_;
    keyframe_shift_ = shift_;
    keyframe_bend_ = bend_;
  }

  // As it would have been seen at the instant of the middle row.
  Sighting Straighten(const Sighting& sighting, const Vector2& pixel,
                      double inverse_distance) const;

  // The rate of turn during the readout is not quite that between the frames. This fits the
  // difference to straightened matches, whose pose is about `pose`.
  Rigid FitBend(const FoundLandmarks& found, Rigid pose);

  // From this frame's straightened matches.
  void Learn(const LocalMap& map, const FoundLandmarks& found, const PoseFit& fit);

  // The readout time as a share of the time between frames; 0 until the evidence is clear.
  double readout_share() const;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(turn_, keyframe_turn_, estimate_, information_, shift_, keyframe_shift_, bend_,
            keyframe_bend_);
  }

 private:
  double RowOf(const Vector2& pixel) const { return pixel.y() / image_height_ - 0.5; }

  int image_height_;
  Vector3 turn_ = Vector3::Zero();
  Vector3 shift_ = Vector3::Zero();
  Vector3 keyframe_turn_ = Vector3::Zero();
  Vector3 keyframe_shift_ = Vector3::Zero();
  // A further turn from the first row to the last.
  Vector3 bend_ = Vector3::Zero();
  Vector3 keyframe_bend_ = Vector3::Zero();
  double estimate_ = 0;
  double information_ = 4;
};

}  // namespace reckon
