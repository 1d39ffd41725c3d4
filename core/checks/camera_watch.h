#pragma once

#include <span>
#include <vector>

#include "reckon/core/geometry/rig.h"
#include "reckon/core/sensors/estimate.h"
#include "reckon/core/sensors/frame.h"
#include "reckon/core/vision/conditioning.h"

namespace reckon {

class Archive;

// Notices, in every frame, that a camera of a rig has died: it shows nothing while another
// shows something, or stands still while another's view changes. It reads a hundred small patches
// or features of each.
class CameraWatch {
 public:
  explicit CameraWatch(const Rig& rig);

  // `quality` has an entry for each image.
  void Update(const Frame& frame, std::span<const ImageQuality> quality);
  // Takes the dead cameras out of that frame: their images count as blank, and their features go.
  std::vector<ImageQuality> WithoutTheDead(Frame& frame,
                                           std::span<const ImageQuality> quality) const;

  bool is_dead(int camera) const { return dead_frames_[camera] > 0; }
  // For longer than a hiccup.
  bool stays_dead(int camera) const;
  // In this frame the first two views began, or ceased, to look alike at the same pixels.
  bool likeness_changed() const { return likeness_changed_; }

  void Report(std::vector<Warning>& warnings) const;

  void Persist(Archive& archive);

  // A little of what one camera gave: patches, one in each row, or features in order of id.
  struct Glance {
    GrayImage patches;
    std::vector<std::pair<uint64_t, Vector2>> features;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(patches, features);
    }
  };

 private:
  void WatchForFreezing(int camera, const Glance& now, double own_change, double other_change);

  const bool is_stereo_pair_;
  // From when any view last changed.
  std::vector<Glance> references_;
  // For how many more frames a camera counts as frozen without new evidence.
  std::vector<int> frozen_for_;
  std::vector<int> dead_frames_;
  bool alike_ = false;

  bool likeness_changed_ = false;
};

}  // namespace reckon
