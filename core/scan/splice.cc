#include "reckon/core/scan/splice.h"

#include "reckon/core/base/median.h"
#include "reckon/core/geometry/triangulation.h"
#include "reckon/core/scan/seeding.h"

namespace reckon::scan {
namespace {

// A track that errs by more counts as this much.
constexpr double kOutlierPx = 1.5;
// A step is judged with those of so many keyframes on each side.
constexpr int kJudgedReach = 2;

using Triple = std::array<int, 3>;

// How well one run's poses explain the tracks of three frames.
struct Fit {
  double cost = 0;
  // The median, in that run's unit. Zero if nothing fits.
  double inverse_distance = 0;
};

std::vector<OdometryFrame> WithBothTracks(std::vector<OdometryFrame> frames,
                                          std::span<const OdometryFrame> backward) {
  for (size_t i = 0; i < frames.size(); ++i) {
    if (!backward[i].is_measured) continue;
    // Beyond all of the forward run's ids, and apart for each epoch.
    const uint64_t first_id = (backward[i].epoch + uint64_t{1}) << 40;
    for (const OdometryFrame::Track& track : backward[i].tracks)
      frames[i].tracks.push_back({first_id + track.id, track.pixel});
  }
  return frames;
}

std::vector<std::array<Sighting, 3>> TracksThrough(const Triple& triple, const Camera& camera,
                                                   std::span<const OdometryFrame> frames) {
  std::vector<std::array<Sighting, 3>> tracks;
  for (const OdometryFrame::Track& first : frames[triple[0]].tracks) {
    std::array<Sighting, 3> sightings;
    size_t count = 0;
    for (const int index : triple) {
      const auto& all = frames[index].tracks;
      const auto track = std::ranges::lower_bound(all, first.id, {}, &OdometryFrame::Track::id);
      if (track == all.end() || track->id != first.id) break;
      if (const auto seen = Sighting::Of(camera, track->pixel.cast<double>(), Matrix2::Identity()))
        sightings[count++] = *seen;
    }
    if (count == triple.size()) tracks.push_back(sightings);
  }
  return tracks;
}

Fit FitOf(std::span<const OdometryFrame> run, const Triple& triple,
          std::span<const std::array<Sighting, 3>> tracks) {
  Fit fit;
  std::vector<double> inverse_distances;
  for (const std::array<Sighting, 3>& sightings : tracks) {
    std::array<PosedSighting, 3> views;
    for (size_t i = 0; i < views.size(); ++i)
      views[i] = {&run[triple[i]].world_from_camera, &sightings[i]};
    Landmark landmark = Triangulate(views);
    landmark.inverse_distance = std::max(landmark.inverse_distance, 0.0);
    double squares = 0;
    for (const PosedSighting& view : views)
      squares += std::pow(ReprojectionError(landmark, view), 2);
    fit.cost += std::min(kOutlierPx * kOutlierPx, squares);
    if (squares < kOutlierPx * kOutlierPx)
      inverse_distances.push_back(landmark.InverseDistanceFrom(*views[1].world_from_camera));
  }
  fit.inverse_distance = RoughMedian(inverse_distances);
  return fit;
}

struct Comparison {
  Fit forward;
  Fit backward;

  bool is_made() const { return forward.inverse_distance > 0 && backward.inverse_distance > 0; }
};

// At each keyframe, with its two neighbours.
std::vector<Comparison> Compare(const Camera& camera, std::span<const OdometryFrame> forward,
                                std::span<const OdometryFrame> backward,
                                std::span<const int> keyframes) {
  std::vector<Comparison> comparisons(keyframes.size());
  for (size_t k = 1; k + 1 < keyframes.size(); ++k) {
    const Triple triple = {keyframes[k - 1], keyframes[k], keyframes[k + 1]};
    if (!IsMeasuredBetween(forward, triple[0], triple[2]) ||
        !IsMeasuredBetween(backward, triple[0], triple[2]))
      continue;
    const auto tracks = TracksThrough(triple, camera, forward);
    comparisons[k] = {FitOf(forward, triple, tracks), FitOf(backward, triple, tracks)};
  }
  return comparisons;
}

// For the step from keyframe `k` to the next.
bool PrefersBackward(std::span<const Comparison> comparisons, int k) {
  if (!comparisons[k].is_made() || !comparisons[k + 1].is_made()) return false;
  double excess = 0;
  for (int i = std::max(0, k - kJudgedReach);
       i <= k + 1 + kJudgedReach && i < std::ssize(comparisons); ++i)
    excess += comparisons[i].backward.cost - comparisons[i].forward.cost;
  return excess < 0;
}

// From a run's world to the spliced one, in which a frame of that run has `pose`.
Similarity Attached(const OdometryFrame& frame, const Rigid& pose, double scale) {
  return Similarity{pose, scale} * Similarity{frame.world_from_camera.Inverse()};
}

}  // namespace

std::vector<OdometryFrame> Splice(const Footage& footage, std::span<const OdometryFrame> backward) {
  const std::vector<OdometryFrame>& forward = footage.frames;
  std::vector<OdometryFrame> frames = WithBothTracks(forward, backward);
  const std::vector<int> keyframes = ChooseKeyframes(forward);
  const std::vector<Comparison> comparisons = Compare(footage.camera, frames, backward, keyframes);
  bool is_backward = false;
  Similarity spliced_from_run;
  for (int k = 0; k + 1 < std::ssize(keyframes); ++k) {
    const int first = keyframes[k];
    if (PrefersBackward(comparisons, k) != is_backward) {
      is_backward = !is_backward;
      const double ratio =
          comparisons[k].backward.inverse_distance / comparisons[k].forward.inverse_distance;
      spliced_from_run =
          Attached(is_backward ? backward[first] : forward[first], frames[first].world_from_camera,
                   spliced_from_run.scale * (is_backward ? ratio : 1 / ratio));
    }
    for (int i = first + 1; i <= keyframes[k + 1]; ++i) {
      if (forward[i].epoch != forward[i - 1].epoch) spliced_from_run = {};
      const OdometryFrame& source = is_backward ? backward[i] : forward[i];
      frames[i].world_from_camera = (spliced_from_run * Similarity{source.world_from_camera}).rigid;
      frames[i].inverse_distance = source.inverse_distance / spliced_from_run.scale;
      for (OdometryFrame::Track& track : frames[i].tracks)
        track.inverse_distance =
            is_backward ? 0 : track.inverse_distance / static_cast<float>(spliced_from_run.scale);
    }
  }
  return frames;
}

}  // namespace reckon::scan
