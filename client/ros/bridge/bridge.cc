#include "reckon/client/ros/bridge/bridge.h"

#include <iostream>

#include "reckon/client/command/interrupts.h"
#include "reckon/client/command/output_check.h"
#include "reckon/client/command/print_notices.h"
#include "reckon/client/command/tracking.h"
#include "reckon/client/ros/bridge/other_odometry.h"
#include "reckon/client/ros/bridge/survey.h"
#include "reckon/client/ros/bridge/tracker.h"
#include "reckon/core/base/field_error.h"

namespace reckon::ros {
namespace {

constexpr std::chrono::milliseconds kLongestWait(10);
constexpr std::chrono::seconds kDiagnosisPeriod(1);
// A click in RViz says nothing of the height, and little of the place.
constexpr double kMinGuessRadiusM = 1;

GraphTopic InitialPoseTopic() {
  return {"/initialpose", "geometry_msgs/msg/PoseWithCovarianceStamped"};
}
GraphTopic TransformsTopic() { return {"/tf", kTransformsType}; }

// The node's own thread: it hands each message to whoever needs it.
class Bridge {
 public:
  Bridge(const BridgeArguments& arguments, Node& node)
      : arguments_(arguments),
        node_(node),
        survey_(arguments.track.input),
        other_(arguments.output),
        tracker_(arguments.track, OdometryOutput(
                                      arguments.output,
                                      [&node](Output output, int64_t, const std::string& message) {
                                        node.Publish(output, message);
                                      },
                                      std::bind_front(&OtherOdometry::At, &other_))) {}

  absl::Status Run() {
    survey_.Extend();
    while (!command::Interrupted() && !tracker_.state().end) {
      const Node::News news = node_.Await(kLongestWait);
      if (feed_) feed_->Add(news.messages);
      for (const Message& message : news.messages) Route(message);
      const auto concerns = std::bind_front(&Survey::Concerns, &survey_);
      if (std::ranges::any_of(news.appeared, concerns)) survey_.Extend();
      if (survey_.is_due()) Choose();
      if (!news.appeared.empty() || was_surveying_ != survey_.is_active()) Subscribe();
      if (Survey::Clock::now() - diagnosed_ >= kDiagnosisPeriod) DiagnoseSilence();
    }
    return tracker_.Stop();
  }

 private:
  void Subscribe() {
    was_surveying_ = survey_.is_active();
    std::set<GraphTopic> topics = feed_ ? feed_->plan().Topics() : std::set<GraphTopic>();
    for (const GraphTopic& topic : node_.Published()) {
      if (survey_.Wants(topic)) topics.insert(topic);
    }
    topics.insert(InitialPoseTopic());
    if (!arguments_.output.publishes_odom_transform && arguments_.output.publishes_map_transform)
      topics.insert(TransformsTopic());
    node_.Subscribe(topics);
  }

  void Route(const Message& message) {
    if (message.topic == TransformsTopic()) return other_.Add(*message.bytes);
    if (message.topic != InitialPoseTopic()) return survey_.Add(message);
    const absl::Status taken = TakeGuess(*message.bytes);
    command::PrintNotices({taken.ok()
                               ? "/initialpose is taken as a guess"
                               : "/initialpose is not used: " + std::string(taken.message())});
  }

  absl::Status TakeGuess(const std::string& bytes) {
    namespace bags = files::bags;
    if (arguments_.track.map.empty()) return absl::FailedPreconditionError("there is no --map");
    if (!arguments_.track.save_map.empty())
      return absl::FailedPreconditionError("it needs a new session, which would split --save-map");
    bags::FieldReader reader(bytes, bags::Wire::kCdr);
    const std::string_view frame = bags::ReadHeader(reader).frame;
    const std::optional<bags::PoseMessage> pose = bags::ReadPoseMessage(reader, bags::Kind::kPose);
    Matrix6 covariance;
    for (double& value : covariance.reshaped()) value = reader.Read<double>();
    const double radius_m = 3 * std::sqrt(covariance.diagonal().head<3>().cwiseAbs().maxCoeff());
    if (!pose || !reader.ok() || !std::isfinite(radius_m))
      return absl::InvalidArgumentError("it cannot be read");
    if (frame != arguments_.output.map_frame)
      return absl::InvalidArgumentError("its frame is not " + arguments_.output.map_frame);
    tracker_.Guess({pose->pose, std::max(radius_m, kMinGuessRadiusM)});
    return absl::OkStatus();
  }

  void Choose() {
    files::Recording recording;
    const absl::Status found = survey_.Conclude(recording);
    absl::StatusOr<Plan> plan =
        found.ok() ? PlanFor(recording, arguments_.track, recording.notices) : found;
    if (!plan.ok() && !feed_) {
      survey_.Extend();
      if (std::exchange(waiting_for_, plan.status()) != plan.status())
        std::cerr << "waiting: " + std::string(plan.status().message()) + "\n";
      return;
    }
    survey_.Stop();
    if (!plan.ok() || (feed_ && !plan->ImprovesOn(feed_->plan()))) return;
    command::AnnounceChoice(recording, "live", arguments_.track, plan->open);
    command::PrintNotices(recording.notices);
    feed_ = std::make_shared<SensorFeed>(*std::move(plan));
    tracker_.Follow(feed_);
  }

  // While there are estimates, they bring the diagnoses.
  void DiagnoseSilence() {
    diagnosed_ = Survey::Clock::now();
    const Tracker::State state = tracker_.state();
    if (diagnosed_ - state.last_estimate < kDiagnosisPeriod) return;
    std::string cause = "no frames come, or the server does not answer";
    if (!state.server.ok()) cause = std::string(state.server.message());
    if (!feed_)
      cause = waiting_for_.ok() ? "looking for a camera" : std::string(waiting_for_.message());
    const std::chrono::nanoseconds now = std::chrono::system_clock::now().time_since_epoch();
    node_.Publish(kDiagnostics,
                  DiagnosticsMessage(now.count(), arguments_.output.name + ": odometry",
                                     {Level::kError, "no pose: " + cause}));
  }

  const BridgeArguments& arguments_;
  Node& node_;
  Survey survey_;
  bool was_surveying_ = false;
  absl::Status waiting_for_;
  std::shared_ptr<SensorFeed> feed_;
  Survey::Clock::time_point diagnosed_ = Survey::Clock::now();
  OtherOdometry other_;
  Tracker tracker_;
};

}  // namespace

absl::Status RunBridge(BridgeArguments arguments) {
  arguments.track.recording = kGraphName;
  arguments.output.base_frame = arguments.track.input.topics.base_frame;
  RECKON_RETURN_IF_ERROR(command::CheckOutputs(arguments.track, false, {}));
  RECKON_ASSIGN_OR_RETURN(const Domain domain, DomainOfEnvironment());
  command::CatchInterrupts();
  RECKON_ASSIGN_OR_RETURN(const std::unique_ptr<Node> node,
                          Node::Join(domain, arguments.output.name, TopicsOf(arguments.output)));
  std::cerr << "node /" << arguments.output.name << " has joined ROS domain " << domain.id << "\n";
  return Bridge(arguments, *node).Run();
}

}  // namespace reckon::ros
