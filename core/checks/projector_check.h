#pragma once

#include <array>
#include <vector>

#include "reckon/core/sensors/estimate.h"
#include "reckon/core/vision/conditioning.h"

namespace reckon {

class Archive;

// Finds the dots of a projector on the rig, whose tracks would say that the rig stands still, and
// wipes them out. Such dots keep their pixels while their surroundings change. That takes motion to
// see, so an image that is strewn with dots is wiped until they prove to belong to the scene.
class ProjectorCheck {
 public:
  // `quality` is the first image's.
  void Update(std::vector<GrayImage>& images, const ImageQuality& quality);

  // For a frame whose state is set.
  void Report(Estimate& estimate);

  void Persist(Archive& archive);

  // A small bright spot on one of the rows that are searched.
  struct Spot {
    int x = 0;
    int y = 0;
    std::array<uint8_t, 16> surroundings{};

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(x, y, surroundings);
    }
  };

 private:
  bool HaveMultiplied(const std::vector<Spot>& spots) const {
    return spots.size() >= 2 * reference_.size();
  }
  void Compare(const GrayImage& image, double noise, std::vector<Spot> spots);

  // From when the spots last gave evidence.
  std::vector<Spot> reference_;
  // Counts views up where the spots kept their pixels, and down where they went with the scene.
  int evidence_ = 0;
  double kept_share_ = 0;
  // For how many more frames the images count as strewn with dots.
  int dotted_for_ = 0;
  // Of the square that wipes a dot out; zero while nothing is wiped.
  int half_side_ = 0;
  int unmeasured_frames_ = 0;
};

}  // namespace reckon
