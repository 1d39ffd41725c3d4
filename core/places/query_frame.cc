#include "reckon/core/places/query_frame.h"

#include <algorithm>

#include "reckon/core/base/archive.h"
#include "reckon/core/base/median.h"

namespace reckon {

RangedRay WorldTrack::RayFrom(const Rigid& world_from_camera, const Vector3& seen) const {
  // Odometry's variances take its poses as exact.
  constexpr double kLeastShare = 0.01;
  const double nearer = 1 / std::max(landmark.SeenFrom(world_from_camera).norm(), 1e-3);
  const double inverse = std::max(0.0, nearer * landmark.inverse_distance);
  const double sigma = nearer * nearer * std::sqrt(std::abs(landmark.inverse_distance_variance));
  RangedRay ray;
  ray.set_bearing(seen);
  ray.Set(inverse, std::max(sigma, kLeastShare * inverse));
  return ray;
}

void QueryFrame::Show(const GrayImage& image) {
  image_ = image;
  tracks_.clear();
  view_.reset();
}

void QueryFrame::Saw(std::span<const uint64_t> ids, std::span<const LandmarkMatch> matches,
                     const PoseFit& fit) {
  std::vector<double> inverse_distances;
  for (size_t i = 0; i < matches.size(); ++i) {
    if (!fit.is_inlier[i]) continue;
    const auto& [landmark, sighting] = matches[i];
    tracks_.push_back({ids[i], landmark, sighting.bearing});
    if (landmark.inverse_distance > 0 && i % 4 == 0)
      inverse_distances.push_back(landmark.InverseDistanceFrom(fit.world_from_camera));
  }
  if (const double usual = RoughMedian(inverse_distances); usual > 1e-9 && usual < 1e9)
    inverse_distance_ = usual;
}

bool QueryFrame::has_distances() const {
  constexpr size_t kMinTracks = 12;
  return tracks_.size() >= kMinTracks;
}

const View* QueryFrame::Describe(const Rigid& world_from_camera) {
  constexpr size_t kMinFeatures = 50;
  if (image_.empty()) return nullptr;
  if (!view_) {
    View& view = view_.emplace(View{DescribePlace(image_, camera_, mask_)});
    for (const WorldTrack& track : tracks_)
      view.tracks.push_back({track.id, track.RayFrom(world_from_camera, track.bearing)});
    if (has_distances()) LendDistances(view.tracks, view.place);
  }
  return view_->place.features.size() < kMinFeatures ? nullptr : &*view_;
}

void QueryFrame::Persist(Archive& archive) {
  archive(inverse_distance_);
  archive.Require(inverse_distance_ > 0);
}

}  // namespace reckon
