#include "reckon/core/maps/merged_landmarks.h"

#include <algorithm>
#include <set>

#include "reckon/core/places/recognition.h"

namespace reckon {
namespace {

constexpr size_t kNeighbours = 5;
// More would add little, and the adjustment's work grows with the square.
constexpr size_t kMaxObservations = 24;

// Joins matched features, as long as no landmark comes to be two features of one place.
class Merger {
 public:
  explicit Merger(size_t places) : landmarks_of_(places) {}

  void Join(const Observation& first, const Observation& second) {
    const int kept = LandmarkOf(first);
    const int gone = LandmarkOf(second);
    MergedLandmark& into = landmarks_[kept];
    MergedLandmark& from = landmarks_[gone];
    if (into.size() + from.size() > kMaxObservations ||
        std::ranges::find_first_of(into, from, {}, &Observation::place, &Observation::place) !=
            into.end())
      return;
    for (const Observation& seen : from) landmarks_of_[seen.place][seen.feature] = kept;
    into.insert(into.end(), from.begin(), from.end());
    from = MergedLandmark();
    unused_.push_back(gone);
  }

  std::vector<MergedLandmark> Take() {
    std::erase_if(landmarks_, [](const MergedLandmark& landmark) { return landmark.size() < 2; });
    return std::move(landmarks_);
  }

 private:
  int LandmarkOf(const Observation& seen) {
    std::vector<int>& of_place = landmarks_of_[seen.place];
    if (of_place.empty()) of_place.assign(Place::kMaxFeatures, -1);
    int& index = of_place[seen.feature];
    if (index >= 0) return index;
    if (unused_.empty()) {
      unused_.push_back(static_cast<int>(landmarks_.size()));
      landmarks_.emplace_back();
    }
    index = unused_.back();
    unused_.pop_back();
    landmarks_[index] = {seen};
    return index;
  }

  std::vector<std::vector<int>> landmarks_of_;
  std::vector<MergedLandmark> landmarks_;
  std::vector<int> unused_;
};

std::vector<FeaturePair> Match(const MapPlace& known, const MapPlace& view, const Camera& camera,
                               Random& random) {
  const Rigid expected = known.map_from_camera.Inverse() * view.map_from_camera;
  const auto is_good = [&](const std::optional<Recognition>& found) {
    return found && found->coverage >= kNearCoverage &&
           Viewpoint{{expected}, view.inverse_distance}.DisagreementWith(found->place_from_view) <
               kSameAnswer;
  };
  std::optional<Recognition> found = RecogniseFrom(expected, *known.place, *view.place, camera);
  if (!is_good(found)) found = Recognise(*known.place, *view.place, camera, random);
  return found && is_good(found) ? std::move(found->pairs) : std::vector<FeaturePair>();
}

}  // namespace

std::vector<MergedLandmark> MergeLandmarks(std::span<const MapPlace> places, int first_new,
                                           const Camera& camera, const std::stop_token& stop) {
  Merger merger(places.size());
  Random random;
  std::set<std::pair<int, int>> matched;
  for (int view = first_new; view < std::ssize(places) && !stop.stop_requested(); ++view) {
    for (const int other : PlacesInSight(places, places[view].map_from_camera, kNeighbours + 1)) {
      if (other == view || !matched.insert(std::minmax(view, other)).second) continue;
      for (const FeaturePair& pair : Match(places[other], places[view], camera, random))
        merger.Join({other, pair.place}, {view, pair.view});
    }
  }
  return merger.Take();
}

}  // namespace reckon
