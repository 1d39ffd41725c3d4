#include "reckon/core/tracking/single_camera_front_end.h"

namespace reckon {
namespace {

// Holds nothing from one frame to the next: the ids are the tracks.
class ClientFeatureFrontEnd final : public SingleCameraFrontEnd {
 public:
  ClientFeatureFrontEnd(const Camera& camera, const Mask& mask, int max_tracks)
      : camera_(camera), mask_(mask), max_tracks_(max_tracks) {}

  void Load(Frame frame, std::span<const ImageQuality> /*quality*/) override {
    features_ = SightFeatures(frame.features[0], camera_, mask_);
  }

  FoundLandmarks Find(const LocalMap& map, const Rigid& /*guess*/) const override {
    return FindInMap(features_, map);
  }

  int CountCorners() override { return track_count(); }

  void Confirm(const FoundLandmarks& found, const PoseFit& fit) override {
    confirmed_ = found.InlierIds(fit);
  }

  void Restart(const Rigid& /*pose*/) override { confirmed_.clear(); }

  // An id that disagreed has slipped to another point, or moves, and so starts afresh.
  std::vector<SightedFeature> StartTracks() override {
    std::vector<SightedFeature> fresh;
    for (const SightedFeature& feature : features_) {
      if (std::ssize(confirmed_) + std::ssize(fresh) >= max_tracks_) break;
      if (!std::ranges::binary_search(confirmed_, feature.id)) fresh.push_back(feature);
    }
    return fresh;
  }

  void MovedTo(const Rigid& /*pose*/) override {}
  bool Remembers(uint64_t /*id*/) const override { return false; }
  int track_count() const override { return static_cast<int>(features_.size()); }

 private:
  const Camera& camera_;
  const Mask& mask_;
  const int max_tracks_;
  std::vector<SightedFeature> features_;
  std::vector<uint64_t> confirmed_;
};

}  // namespace

std::unique_ptr<SingleCameraFrontEnd> MakeClientFeatureFrontEnd(const Camera& camera,
                                                                const Mask& mask,
                                                                int target_tracks) {
  // A client's tracks cost nothing to follow, so more of them are used.
  return std::make_unique<ClientFeatureFrontEnd>(camera, mask, 4 * target_tracks);
}

}  // namespace reckon
