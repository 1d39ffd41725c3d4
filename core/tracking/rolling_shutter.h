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

  // `turn` is the camera's rotation vector since the last frame.
  void BeginFrame(const Vector3& turn) { turn_ = turn; }

  void MarkKeyframe() { keyframe_turn_ = turn_; }

  // As it would have been seen at the instant of the middle row.
  Sighting Straighten(const Sighting& sighting, const Vector2& pixel) const;

  // From this frame's straightened matches.
  void Learn(const LocalMap& map, const FoundLandmarks& found, const PoseFit& fit);

  // The readout time as a share of the time between frames; 0 until the evidence is clear.
  double readout_share() const;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(turn_, keyframe_turn_, estimate_, information_);
  }

 private:
  double RowOf(const Vector2& pixel) const { return pixel.y() / image_height_ - 0.5; }

  int image_height_;
  Vector3 turn_ = Vector3::Zero();
  Vector3 keyframe_turn_ = Vector3::Zero();
  double estimate_ = 0;
  double information_ = 4;
};

}  // namespace reckon
