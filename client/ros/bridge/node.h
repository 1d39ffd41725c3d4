#pragma once

#include <chrono>
#include <compare>
#include <map>
#include <memory>
#include <set>

#include "reckon/client/ros/bridge/conventions.h"
#include "reckon/client/ros/odometry_output.h"

namespace reckon::ros {

// By ROS's names.
struct GraphTopic {
  std::string name;
  std::string type;

  auto operator<=>(const GraphTopic&) const = default;
};

struct Message {
  GraphTopic topic;
  std::shared_ptr<const std::string> bytes;
};

// A ROS 2 node, through Cyclone DDS. Publish may be called from any thread, and the rest from one.
class Node {
 public:
  struct News {
    std::vector<Message> messages;
    // Those that have gained a publisher.
    std::vector<GraphTopic> appeared;
  };

  static absl::StatusOr<std::unique_ptr<Node>> Join(const Domain& domain, const std::string& name,
                                                    const std::vector<OutputTopic>& outputs);

  Node() = default;
  Node(const Node&) = delete;
  Node& operator=(const Node&) = delete;
  ~Node();

  // `output` is an index of those that it joined with.
  void Publish(size_t output, const std::string& message) const;

  // The topics that others publish.
  std::set<GraphTopic> Published() const;
  // To these, and no longer to others. Each subscription is as reliable and as durable as all of
  // its publishers are, so that it matches them all.
  void Subscribe(const std::set<GraphTopic>& topics);

  // Waits for some, but not beyond `patience`.
  News Await(std::chrono::nanoseconds patience);

 private:
  using Entity = int32_t;

  struct Quality {
    bool is_reliable = true;
    bool is_durable = true;

    bool operator==(const Quality&) const = default;
  };

  struct Publisher {
    GraphTopic topic;
    Quality quality;
  };

  struct Subscription {
    Entity reader = 0;
    Quality quality;
  };

  Entity TopicEntity(const std::string& dds_name, const std::string& type);
  Entity NewReader(Entity topic, Quality quality, int depth) const;
  Entity NewWriter(Entity topic, Quality quality, int depth) const;
  void Watch(Entity reader) const;
  std::vector<GraphTopic> TakePublishers();
  void LearnIdSize();
  void Announce() const;

  std::string name_;
  Entity domain_ = 0;
  Entity participant_ = 0;
  Entity waitset_ = 0;
  Entity publishers_reader_ = 0;
  Entity nodes_reader_ = 0;
  Entity nodes_writer_ = 0;
  std::optional<size_t> id_size_;
  std::map<std::pair<std::string, std::string>, Entity> topics_;
  std::vector<Entity> writers_;
  std::map<Guid, Publisher> publishers_;
  std::map<GraphTopic, Subscription> subscriptions_;
};

}  // namespace reckon::ros
