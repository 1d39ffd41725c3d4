#include "reckon/core/pipelines/flow/flow_tracker.h"

#include <algorithm>

#include "reckon/core/base/archive.h"
#include "reckon/core/tracking/pose_selection.h"
#include "reckon/core/vision/spacing_grid.h"

namespace reckon::flow {
namespace {

// They cost nothing to follow, but each is worse than a corner's.
constexpr int kTargetTracks = 800;
// Where the dense maps know nothing, they say that nothing is rigid.
constexpr double kLeastRigidness = 0.2;
// Of a squared error in two dimensions, over the variance along one.
constexpr double kMedianChiSquare = 1.386;

// Along each axis, of a vector of this length.
double VarianceOf(const FiskParameters& fisk, double magnitude) {
  return fisk.a1 / kMedianChiSquare *
         std::exp(fisk.a2 * std::clamp(magnitude, FiskParameters::kMinMagnitude,
                                       FiskParameters::kMaxMagnitude));
}

}  // namespace

std::optional<double> FlowTracker::RigidnessAt(const Vector2& pixel) const {
  const std::optional<Vector3> bearing = camera_.Unproject(pixel);
  if (!bearing || !motion_.depths().has_depths()) return std::nullopt;
  return motion_.depths().PointOn(*bearing, 0).second;
}

// Tracks follow the flow through a frame without a pose too.
void FlowTracker::Load(Frame /*frame*/, std::span<const ImageQuality> /*quality*/) {
  const FiskParameters fisk = motion_.fisk();
  std::vector<Track> followed;
  for (const Track& track : tracks_) {
    const std::optional<Vector2> reached =
        flow_ ? FollowFlow(*flow_, camera_, track.pixel) : std::nullopt;
    if (!reached || !camera_.Contains(*reached) || !mask_.Allows(*reached)) continue;
    const double rigidness = std::max(kLeastRigidness, RigidnessAt(track.pixel).value_or(1));
    const double added = VarianceOf(fisk, (*reached - track.pixel).norm()) / rigidness;
    followed.push_back({track.id, *reached, track.variance + added});
  }
  tracks_ = std::move(followed);
}

std::optional<Sighting> FlowTracker::SightingOf(const Track& track) const {
  return Sighting::Of(camera_, track.pixel, Matrix2::Identity() / std::sqrt(track.variance));
}

FoundLandmarks FlowTracker::Find(const LocalMap& map, const Rigid& /*guess*/) {
  FoundLandmarks found;
  for (const Track& track : tracks_) {
    const MapPoint* point = map.Find(track.id);
    const std::optional<Sighting> sighting = point != nullptr ? SightingOf(track) : std::nullopt;
    if (!sighting) continue;
    found.Add(track.id, track.pixel, point->landmark, *sighting);
    found.sought += WeightOf(*point);
  }
  return found;
}

int FlowTracker::CountCorners() { return kTargetTracks; }

void FlowTracker::Confirm(const FoundLandmarks& found, const PoseFit& fit) {
  const std::vector<uint64_t> inliers = found.InlierIds(fit);
  std::erase_if(tracks_,
                [&](const Track& track) { return !std::ranges::binary_search(inliers, track.id); });
}

std::vector<SightedFeature> FlowTracker::StartTracks() {
  const double step = std::sqrt(1.0 * camera_.width() * camera_.height() / kTargetTracks);
  SpacingGrid spacing(camera_.width(), camera_.height(), 0.8 * step);
  for (const Track& track : tracks_) spacing.Occupy(track.pixel);
  std::vector<SightedFeature> started;
  // The scene may be all new, and its rigidness not yet known.
  for (const double least_rigidness : {0.5, 0.0}) {
    for (int row = 0; (row + 0.5) * step < camera_.height() - 1; ++row) {
      for (int column = 0; (column + 0.5) * step < camera_.width() - 1; ++column) {
        const Track track{next_id_, step * Vector2(column + 0.5, row + 0.5),
                          VarianceOf(motion_.fisk(), 0)};
        if (!spacing.IsFree(track.pixel) || !mask_.Allows(track.pixel) ||
            RigidnessAt(track.pixel).value_or(1) < least_rigidness)
          continue;
        const std::optional<Sighting> sighting = SightingOf(track);
        if (!sighting) continue;
        spacing.Occupy(track.pixel);
        tracks_.push_back(track);
        started.push_back({next_id_++, track.pixel, *sighting});
      }
    }
    if (track_count() > kTargetTracks / 4) break;
  }
  return started;
}

bool FlowTracker::Remembers(uint64_t id) const {
  return std::ranges::binary_search(tracks_, id, {}, &Track::id);
}

void FlowTracker::Persist(Archive& archive) {
  archive(tracks_, next_id_);
  archive.Require(
      next_id_ < UINT64_MAX / 2 &&
      std::ranges::adjacent_find(tracks_, std::greater_equal(), &Track::id) == tracks_.end() &&
      std::ranges::all_of(tracks_, [this](const Track& track) {
        return track.id < next_id_ && camera_.Contains(track.pixel) && track.variance > 0;
      }));
}

}  // namespace reckon::flow
