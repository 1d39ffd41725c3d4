#include "reckon/core/tracking/stereo_feature_front_end.h"

#include "reckon/core/tracking/client_features.h"

namespace reckon {
namespace {

// Holds nothing from one frame to the next: the ids are the tracks.
class FeatureFrontEnd final : public StereoFrontEnd {
 public:
  FeatureFrontEnd(const Rig& rig, const StereoOptions& options, const std::vector<Mask>& masks)
      : rig_(rig), options_(options), masks_(masks) {}

  void Load(Frame frame, std::span<const ImageQuality> /*quality*/) override {
    first_ = SightFeatures(frame.features[0], rig_.cameras[0], masks_[0]);
    second_ = SightFeatures(frame.features[1], rig_.cameras[1], masks_[1]);
    confirmed_.clear();
  }

  FoundLandmarks Search(const LocalMap& map, const Rigid& guess, double /*radius*/) override {
    return Guide(map, guess);
  }

  FoundLandmarks Guide(const LocalMap& map, const Rigid& /*pose*/) override {
    return FindInMap(first_, map);
  }

  void Confirm(const LocalMap& /*map*/, const FoundLandmarks& found, const PoseFit& fit) override {
    confirmed_ = found.InlierIds(fit);
  }

  StereoPairs PairCameras(const LocalMap& map, const Rigid* pose) override {
    StereoPairs pairs{.sought = static_cast<int>(std::min(first_.size(), second_.size()))};
    for (const SightedFeature& feature : first_) {
      const SightedFeature* partner = FindFeature(second_, feature.id);
      if (partner == nullptr) continue;
      pairs.found.push_back({feature.pixel, partner->pixel});
      if (pose != nullptr && std::ranges::binary_search(confirmed_, feature.id)) {
        pairs.found.back().inverse_distance =
            map.Find(feature.id)->landmark.InverseDistanceFrom(*pose);
      }
    }
    // A client may well track each camera's own points too.
    if (!pairs.found.empty()) pairs.sought = static_cast<int>(pairs.found.size());
    return pairs;
  }

  int FillKeyframe(LocalMap& map, bool use_second) override {
    const Rigid cam1_from_cam2 = rig_.cam2_from_cam1.Inverse();
    int points = static_cast<int>(confirmed_.size());
    for (const auto& [id, pixel, sighting] : first_) {
      const SightedFeature* partner = use_second ? FindFeature(second_, id) : nullptr;
      const bool is_new = !std::ranges::binary_search(confirmed_, id);
      if (is_new && (partner == nullptr || points >= 2 * options_.target_tracks)) continue;
      // An id that disagreed has slipped to another point, or moves: its past is of no use.
      if (is_new) map.Erase(id);
      map.Observe(id, sighting);
      if (partner != nullptr) map.Observe(id, partner->sighting.InFirstCamera(cam1_from_cam2));
      if (is_new && map.Retriangulate(id)) ++points;
    }
    return points;
  }

  int StartMap(LocalMap& map, int /*min_points*/) override { return FillKeyframe(map, true); }

  int track_count() const override { return static_cast<int>(first_.size()); }

 private:
  const Rig& rig_;
  const StereoOptions& options_;
  const std::vector<Mask>& masks_;
  std::vector<SightedFeature> first_;
  std::vector<SightedFeature> second_;
  std::vector<uint64_t> confirmed_;
};

}  // namespace

std::unique_ptr<StereoFrontEnd> MakeFeatureFrontEnd(const Rig& rig, const StereoOptions& options,
                                                    const std::vector<Mask>& masks) {
  return std::make_unique<FeatureFrontEnd>(rig, options, masks);
}

}  // namespace reckon
