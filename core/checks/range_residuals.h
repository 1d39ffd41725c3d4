#pragma once

#include "reckon/core/mapping/local_map.h"

namespace reckon {

// Compares a depth map's ranges with the landmarks that bundle adjustment has fitted. A depth that
// is bent or offset can agree with itself from frame to frame, but not with the images' parallax.
class RangeResiduals {
 public:
  // After each solve of the map's window.
  void Learn(const LocalMap& map);

  // The typical landmark's mean range error, as a share of the range.
  double share() const { return share_; }
  bool contradict_images() const { return contradict_images_; }
  // Whether they have done so for most of the time, as no mirror or window would make them.
  bool is_chronic() const { return contradict_images_ && balance_ > 0; }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(share_, contradict_images_, balance_);
  }

 private:
  double share_ = 0;
  bool contradict_images_ = false;
  // The latest keyframes that showed a contradiction, less those that did not.
  double balance_ = 0;
};

}  // namespace reckon
