#pragma once

#include <optional>

#include "reckon/core/sensors/estimate.h"
#include "reckon/core/vision/mask.h"

namespace reckon {

class Archive;

// Finds the dark surround of an endoscope's or a fisheye's image, or the bars beside a video. Its
// rim stands still, so tracks on it would say that the camera does. StillRegions needs many views
// and corners; this needs one frame, and gives way if the scene appears in the surround.
class FixedBorder {
 public:
  FixedBorder(int width, int height);

  // Looks at the next frame, before it is conditioned. True if the border has changed.
  bool Update(const GrayImage& image);

  void ExcludeFrom(Mask& mask) const;

  // Says where the view is, while there is a border. An estimate has each code once, so this adds
  // to the warning about other still regions, if there is one.
  std::optional<Warning> Describe(std::optional<Warning> others = std::nullopt) const;

  void Persist(Archive& archive);

 private:
  // A pixel for each cell.
  GrayImage Thumbnail(const GrayImage& image) const;
  bool Find(const GrayImage& image);
  bool Follow(const GrayImage& thumbnail);
  // Adds the lit cells within the outline to the view. True if any is new.
  bool Widen(const GrayImage& thumbnail);
  // Of the cells that are well outside the outline.
  double LitShareOfSurround(const GrayImage& thumbnail) const;

  int cell_size_;
  int columns_;
  int rows_;

  // Non-zero for the cells where the scene can appear. Empty without a border.
  GrayImage outline_;
  // Those of them where it has appeared: a notch or a hood may hide the others.
  GrayImage view_;
  int black_ = 0;
  // The surround's lit share when it was found.
  double caption_share_ = 0;
  // Frames in a row with more than that.
  int lit_frames_ = 0;
  int frames_to_wait_ = 0;
};

}  // namespace reckon
