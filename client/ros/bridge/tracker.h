#pragma once

#include <thread>

#include "reckon/client/client.h"
#include "reckon/client/ros/bridge/sensor_feed.h"

namespace reckon::ros {

// Where the user says that the base is, in ROS's map.
struct InitialPose {
  Rigid map_from_base;
  double radius_m = 0;
};

// Streams a feed to the server on a thread of its own, and publishes the estimates. It opens a new
// session for a new feed or guess, and when the server has lost the last one. Thread-safe.
class Tracker {
 public:
  struct State {
    // Why there are no estimates, as far as the server is concerned.
    absl::Status server;
    // Set once it has given up, for a reason that trying again would not mend.
    std::optional<absl::Status> end;
    std::chrono::steady_clock::time_point last_estimate;
  };

  Tracker(command::TrackArguments arguments, OdometryOutput output);

  void Follow(std::shared_ptr<SensorFeed> feed);
  void Guess(const InitialPose& pose);
  State state() const;

  // Saves the map, if one was asked for, and closes the session.
  absl::Status Stop();

 private:
  void Run(const std::stop_token& stop);
  absl::Status RunSession(const client::Client& client, SensorFeed& feed,
                          const std::stop_token& stop);
  absl::Status Stream(SensorFeed& feed, client::TrackSession& session, const std::stop_token& stop);
  // Returns how many frames went.
  absl::StatusOr<int> Send(SensorFeed::Requests requests, const SensorFeed& feed,
                           client::TrackSession& session);
  // Returns whether the reply was a frame's.
  bool Take(const v1::TrackResponse& reply);
  bool IsOutdated(const SensorFeed& feed) const;
  void SayOnce(const std::string& kind, const std::string& text);

  const command::TrackArguments arguments_;
  // These two belong to the thread.
  OdometryOutput output_;
  std::set<std::string> said_;

  mutable std::mutex mutex_;
  std::shared_ptr<SensorFeed> feed_;
  std::optional<InitialPose> guess_;
  State state_;
  std::jthread thread_;
};

}  // namespace reckon::ros
