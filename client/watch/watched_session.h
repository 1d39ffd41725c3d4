#pragma once

#include <mutex>
#include <thread>

#include "reckon/client/client.h"
#include "reckon/client/report/json.h"
#include "reckon/client/report/scene.h"

namespace reckon::watch {

// Watches one session on a thread of its own, and keeps a bounded picture of all that it has seen.
// Thread-safe.
class WatchedSession {
 public:
  WatchedSession(const client::Client& client, const v1::WatchRequest& request);

  // Empty until the server has answered.
  v1::Session session() const;
  // Its frames that were localised, in its map.
  files::Trajectory PathInMap() const;
  bool is_map_metric() const;

  // For the page: the state, the image, the uncertainty and the warnings.
  report::JsonMembers Status() const;
  // As report::ViewerData: of `scene`, or by default of its own path and landmarks. "null" while
  // there is nothing to draw.
  std::string ViewerData(const std::optional<report::Scene>& scene) const;

 private:
  // Spread evenly over all that were added, and always with the last.
  class ThinnedPath {
   public:
    // A pose that is `essential` is never thinned out.
    void Add(const StampedPose& pose, bool essential, files::Trajectory& poses);

   private:
    int64_t added_ = 0;
    int64_t stride_ = 1;
    bool keeps_last_ = true;
    std::vector<int64_t> essential_ns_;
  };

  void Take(const v1::WatchResponse& response);
  void AddToPaths(const v1::Estimate& estimate);
  std::string Picture() const;

  mutable std::mutex mutex_;
  v1::Session session_;
  // Its frames are only those that a scene needs: the first, each change of unit, and the last.
  report::TrackRun run_;
  ThinnedPath in_world_;
  ThinnedPath in_map_;
  files::Trajectory map_poses_;
  // Of the last second or so.
  std::vector<report::TrackRun::Frame> recent_;
  uint64_t frames_ = 0;
  v1::WatchResponse illustrated_;
  v1::Estimate illustrated_before_;
  std::optional<absl::Status> end_;
  std::jthread thread_;
};

}  // namespace reckon::watch
