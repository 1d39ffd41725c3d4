#pragma once

#include <array>
#include <span>
#include <vector>

#include "reckon/core/sensors/estimate.h"
#include "reckon/core/sensors/frame.h"
#include "reckon/core/vision/conditioning.h"

namespace reckon {

class Archive;

// Notices, in every frame, that one camera of a pair has died: it shows nothing while the other
// shows something, or stands still while the other's view changes. It reads a hundred small patches
// or features of each.
class CameraWatch {
 public:
  // `quality` has an entry for each image.
  void Update(const Frame& frame, std::span<const ImageQuality> quality);

  bool is_dead(int camera) const { return dead_frames_[camera] > 0; }
  // In this frame the two views began, or ceased, to look alike at the same pixels.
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
  // From when either view last changed.
  std::array<Glance, 2> references_;
  // For how many more frames a camera counts as frozen without new evidence.
  std::array<int, 2> frozen_for_{};
  std::array<int, 2> dead_frames_{};
  bool alike_ = false;

  bool likeness_changed_ = false;
};

}  // namespace reckon
