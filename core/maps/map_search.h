#pragma once

#include "reckon/core/maps/map.h"
#include "reckon/core/places/recognition.h"
#include "reckon/core/sensors/localisation.h"

namespace reckon {

// Where one place of a map puts a view.
struct Fix {
  int place = 0;
  // Its scale turns the view's lengths into the map's.
  Viewpoint viewpoint;
  Recognition recognition;

  const Similarity& pose() const { return viewpoint.map_from_camera; }
  const Matrix7& covariance() const { return recognition.covariance; }
  // Whether it is strong enough to count without other views.
  bool StandsAlone() const {
    return inliers() >= kFarInliers && recognition.coverage >= kFarCoverage;
  }
  int inliers() const { return recognition.inliers; }
  bool AgreesWith(const Fix& other) const {
    return viewpoint.AgreesWith(other.pose(), covariance() + other.covariance());
  }
};

// One view's search of a map. All that it is given must outlive it.
class MapSearch {
 public:
  MapSearch(const Map& map, const Place& view, const Camera& camera, Random& random)
      : map_(map), view_(view), camera_(camera), random_(random) {}

  // By the places that should be in sight from a pose. The fix may lie anywhere.
  std::optional<Fix> Near(const Rigid& map_from_camera);

  // One fix for each different answer that the most alike places give, the best first.
  std::vector<Fix> Everywhere(const PlaceFilter& is_wanted = {});
  // The same, among the places that are in sight from within a guess.
  std::vector<Fix> Around(const MapGuess& guess);

  // What it has cost so far, in units of about the work of describing a view.
  double work() const { return work_; }

 private:
  std::optional<Fix> FixOf(int place, std::optional<Recognition> recognition) const;
  std::optional<Fix> Try(int place);

  const Map& map_;
  const Place& view_;
  const Camera& camera_;
  Random& random_;
  double work_ = 0;
};

// A pose's standard deviation as a change of view: of its turn, or of its shift as a share of the
// scene's distance, whichever is larger.
double SigmaOfView(const Viewpoint& viewpoint, const Matrix7& covariance);

// A pose with more is not called localised.
inline constexpr double kLocalisedSigma = 0.07;

// A localised pose in the map's lengths.
Localisation LocalisationAt(const Similarity& map_from_camera, const Matrix7& covariance,
                            const Map& map);

// From one image alone: localised, ambiguous or still searching.
Localisation LocaliseImage(const Map& map, const GrayImage& image, const Camera& camera,
                           const std::optional<MapGuess>& guess);

}  // namespace reckon
