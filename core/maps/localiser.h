#pragma once

#include <memory>

#include "reckon/core/maps/pose_filter.h"
#include "reckon/core/places/query_frame.h"

namespace reckon {

// Finds a session in a map and keeps it there, beside an odometry that knows nothing of it. A wrong
// pose is far worse than none, so each answer that a view gives is a hypothesis, and one is
// believed only if
//   - several views bear it out, where odometry has carried it,
//   - it has far more support than every other, and
//   - odometry could have drifted there from the one that was believed before.
// For each frame the calls are the query frame's, then Report and Work. Not thread-safe.
class Localiser {
 public:
  // The query frame must outlive it. The guess is of the session's first frame.
  Localiser(std::shared_ptr<const Map> map, QueryFrame& query_frame, std::optional<MapGuess> guess)
      : map_(std::move(map)), query_frame_(query_frame), guess_(std::move(guess)) {}

  // Follows odometry to a finished estimate, and sets its `localisation`. It looks at the frame
  // first only where the pose would not be localised, or barely.
  void Report(Estimate& estimate);

  // Checks a pose that was replied. There is at most one look at a frame, by counts.
  void Work();

  // Holds nothing of the map.
  void Persist(Archive& archive);

 private:
  struct Hypothesis {
    PoseFilter filter;
    int fixes = 0;
    // The inliers of its fixes, which fade.
    double support = 0;
    double best_coverage = 0;
    // Queries in a row without a fix, and those of them at which a place must have been in sight.
    int misses = 0;
    int contradictions = 0;
    // Of the last fix.
    int inliers = 0;

    void Take(const Fix& fix);
    void Persist(Archive& archive);
  };

  // The last frame that had a pose.
  struct Odometry {
    StampedPose pose;
    uint32_t epoch = 0;
    bool metric = false;

    void Persist(Archive& archive);
  };

  void Follow(const Odometry& last, const Estimate& estimate);
  LocalisationState State() const;
  bool IsCurrent(const Hypothesis& held) const;
  bool is_in_metres() const { return odometry_ && odometry_->metric && map_->content().metric; }
  bool IsInSight(const Hypothesis& held) const;
  bool IsQueryUrgent() const;
  bool IsCheckDue(const Odometry& now) const;
  void Query(const Odometry& now);
  void Search(MapSearch& search, const Odometry& now);
  static bool Confirm(Hypothesis& hypothesis, MapSearch& search);
  void Consider(const Fix& fix);
  void Choose(const Odometry& now);

  const std::shared_ptr<const Map> map_;
  QueryFrame& query_frame_;
  const std::optional<MapGuess> guess_;

  // Its own, so that odometry draws the same numbers with a map and without.
  Random random_;
  std::optional<Odometry> odometry_;
  std::optional<StampedPose> last_query_;
  // The one that was believed last.
  std::optional<Hypothesis> held_;
  std::vector<Hypothesis> candidates_;
  // The work that the frames so far have not earned.
  double debt_ = 0;
};

}  // namespace reckon
