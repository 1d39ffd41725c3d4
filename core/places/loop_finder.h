#pragma once

#include <optional>
#include <vector>

#include "reckon/core/places/atlas.h"

namespace reckon {

// A recognised place, as a link to the frame that recognised it.
struct Revisit {
  GraphLink link;
  std::vector<RefinedFeature> refined;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(link, refined);
  }
};

// Decides which recognitions to believe. A false loop is far worse than a missed one, so a place
// counts only if
//   - geometry verifies it, and explains more of the view the further it would move the camera,
//   - odometry could have drifted that far,
//   - several views in a row agree, and
//   - it matches far better than anywhere else that has been seen to look like it.
class LoopFinder {
 public:
  struct Result {
    // Confirmed by this query, oldest first.
    std::vector<Revisit> revisits;
    // The graph is off by more than their own noise, which is otherwise all that it would gain.
    bool shows_drift = false;
    // They are the first since the camera came back.
    bool closes_loop = false;
    // As in PlaceLabel.
    int alias_inliers = 0;
    // A place has been recognised from close by, so this view would add nothing.
    bool is_known = false;
    // Slots that the view should have shown, and did not.
    std::vector<int> unrecognised;
  };

  // For the graph's newest frame, which `view` describes and the graph keeps. Marks the places that
  // prove to repeat.
  Result Query(const Atlas::Draft& view, const Camera& camera, Atlas& atlas,
               const PoseGraph& graph);

  // A place has been seen, and wants more views soon.
  bool is_eager() const;

  // For a new epoch.
  void Restart();

  void Persist(Archive& archive);

 private:
  class Search;

  bool is_confirming() const { return !unconfirmed_.empty() && familiar_queries_ == 0; }
  void Confirm(Revisit revisit, double inverse_distance, const PoseGraph& graph, Result& result);

  // Its own, so that odometry draws the same numbers with places and without.
  Random random_;
  std::vector<Revisit> unconfirmed_;
  int misses_ = 0;
  // Revisits that will yet be taken on the word of those just confirmed.
  int follow_ups_ = 0;
  // Queries for which the camera still counts as in known places.
  int familiar_queries_ = 0;
  // Of the aliases that were seen lately. It fades.
  int alias_inliers_ = 0;
};

}  // namespace reckon
