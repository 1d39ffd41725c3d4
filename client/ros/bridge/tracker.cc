#include "reckon/client/ros/bridge/tracker.h"

#include <iostream>

#include "reckon/client/channel.h"
#include "reckon/client/command/connection.h"
#include "reckon/client/command/named_maps.h"
#include "reckon/client/command/print_notices.h"
#include "reckon/client/command/ros_setup.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/enum_label.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::ros {
namespace {

// Enough for a long link at 30 Hz. The server skips those that queue up there.
constexpr int kMaxInFlight = 8;
constexpr std::chrono::milliseconds kTick(20);
constexpr std::chrono::milliseconds kRetryPause(300);

// The server is away or full, or has lost the session.
bool MayPass(const absl::Status& status) {
  return client::IsBroken(status) || absl::IsResourceExhausted(status);
}

}  // namespace

Tracker::Tracker(command::TrackArguments arguments, OdometryOutput output)
    : arguments_(std::move(arguments)),
      output_(std::move(output)),
      thread_([this](const std::stop_token& stop) { Run(stop); }) {}

void Tracker::Follow(std::shared_ptr<SensorFeed> feed) {
  const std::lock_guard lock(mutex_);
  feed_ = std::move(feed);
}

void Tracker::Guess(const InitialPose& pose) {
  const std::lock_guard lock(mutex_);
  guess_ = pose;
}

Tracker::State Tracker::state() const {
  const std::lock_guard lock(mutex_);
  return state_;
}

absl::Status Tracker::Stop() {
  thread_.request_stop();
  thread_.join();
  return state_.end.value_or(absl::OkStatus());
}

bool Tracker::IsOutdated(const SensorFeed& feed) const {
  const std::lock_guard lock(mutex_);
  return feed_.get() != &feed || guess_;
}

void Tracker::SayOnce(const std::string& kind, const std::string& text) {
  if (said_.insert(kind).second) std::cerr << text + "\n";
}

bool Tracker::Take(const v1::TrackResponse& reply) {
  if (reply.has_refusal())
    SayOnce(reply.refusal().field(), "refused: " + reply.refusal().message());
  if (!reply.has_estimate()) return reply.has_skipped() || reply.refusal().has_frame_timestamp_ns();
  output_.Publish(reply.estimate());
  for (const v1::Warning& warning : reply.estimate().warnings()) {
    const std::string name = EnumLabel(warning.code());
    SayOnce(name, "warning " + name + ": " + warning.message());
  }
  const std::lock_guard lock(mutex_);
  state_.last_estimate = std::chrono::steady_clock::now();
  return true;
}

absl::StatusOr<int> Tracker::Send(SensorFeed::Requests requests, const SensorFeed& feed,
                                  client::TrackSession& session) {
  if (requests.resets) RECKON_RETURN_IF_ERROR(session.Reset());
  if (!requests.imu.samples().empty())
    RECKON_RETURN_IF_ERROR(session.Send(std::move(requests.imu)));
  if (!requests.wheels.samples().empty())
    RECKON_RETURN_IF_ERROR(session.SendWheels(requests.wheels));
  int sent = 0;
  for (const Synchroniser::Frame& parts : requests.frames) {
    absl::StatusOr<v1::Frame> frame = feed.Assemble(parts);
    if (frame.ok()) frame->mutable_outputs()->set_landmarks(output_.WantsLandmarks(parts.stamp_ns));
    const absl::Status status = frame.ok() ? session.Send(*std::move(frame)) : frame.status();
    RECKON_RETURN_IF_ERROR(session.status());
    status.ok() ? void(++sent)
                : SayOnce(FieldOf(status), "frames are left out: " + std::string(status.message()));
  }
  return sent;
}

absl::Status Tracker::Stream(SensorFeed& feed, client::TrackSession& session,
                             const std::stop_token& stop) {
  for (int in_flight = 0; in_flight > 0 || !(stop.stop_requested() || IsOutdated(feed));) {
    const bool sends = !stop.stop_requested() && !IsOutdated(feed);
    SensorFeed::Requests requests =
        feed.Take(sends ? kMaxInFlight - in_flight : 0,
                  in_flight == 0 ? kTick : std::chrono::milliseconds(0));
    command::PrintNotices(requests.notices);
    RECKON_ASSIGN_OR_RETURN(const int sent, Send(std::move(requests), feed, session));
    if ((in_flight += sent) == 0) continue;
    RECKON_ASSIGN_OR_RETURN(const v1::TrackResponse reply, session.Receive());
    in_flight -= Take(reply) ? 1 : 0;
  }
  return absl::OkStatus();
}

absl::Status Tracker::RunSession(const client::Client& client, SensorFeed& feed,
                                 const std::stop_token& stop) {
  v1::OpenSession open = feed.plan().open;
  command::RunMaps maps(client, arguments_);
  RECKON_RETURN_IF_ERROR(maps.Provide(open));
  RECKON_ASSIGN_OR_RETURN(const auto map, command::DescribeSavedMap(client, open, arguments_));
  output_.frames().StartSession(open.rig(), map);
  std::unique_lock lock(mutex_);
  if (const std::optional<InitialPose> guess = std::exchange(guess_, std::nullopt)) {
    v1::Transform pose;
    Write(output_.frames().InSavedMap(guess->map_from_base), pose);
    *open.mutable_map_guess()->mutable_position() = pose.translation();
    *open.mutable_map_guess()->mutable_rotation() = pose.rotation();
    open.mutable_map_guess()->set_radius(guess->radius_m);
  }
  lock.unlock();
  RECKON_ASSIGN_OR_RETURN(const auto session,
                          client::OpenWithUplink(client, open, arguments_.uplink));
  std::cerr << "session " + session->id() + " is open\n";
  lock.lock();
  state_.server = absl::OkStatus();
  lock.unlock();
  // Whatever ends a session that ran, a new one may do better.
  if (const absl::Status status = Stream(feed, *session, stop); !status.ok())
    return absl::UnavailableError(status.message());
  absl::Status saved = maps.Save(*session);
  session->Close().IgnoreError();
  if (stop.stop_requested() || saved.ok()) return saved;
  return absl::UnavailableError(saved.message());
}

void Tracker::Run(const std::stop_token& stop) {
  absl::Status status;
  while (!stop.stop_requested() && (status.ok() || MayPass(status))) {
    std::unique_lock lock(mutex_);
    const std::shared_ptr<SensorFeed> feed = feed_;
    if (!status.ok() && std::exchange(state_.server, status) != status)
      std::cerr << "the server: " + std::string(status.message()) + "; trying again\n";
    lock.unlock();
    if (!feed || !status.ok()) std::this_thread::sleep_for(feed ? kRetryPause : kTick);
    if (!feed) continue;
    const auto connection = command::Connection::Open(arguments_.server);
    status =
        connection.ok() ? RunSession((*connection)->client(), *feed, stop) : connection.status();
  }
  const std::lock_guard lock(mutex_);
  // Stopping while the server is away loses nothing, unless there was a map to save.
  state_.end = MayPass(status) && arguments_.save_map.empty() ? absl::OkStatus() : status;
}

}  // namespace reckon::ros
