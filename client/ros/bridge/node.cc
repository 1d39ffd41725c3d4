#include "reckon/client/ros/bridge/node.h"

#include <dds/dds.h>

#include <algorithm>
#include <bit>

#include "absl/strings/str_cat.h"
#include "reckon/client/ros/bridge/raw_type.h"

namespace reckon::ros {
namespace {

// Messages are taken as they come, so this only has to cover a stall: of an IMU, for a second.
constexpr int kReaderDepth = 1000;
constexpr int kWriterDepth = 100;
// By this, ROS 2 knows a participant for one of its own.
constexpr std::string_view kParticipantData = "enclave=/;";

using Qos = std::unique_ptr<dds_qos_t, decltype(&dds_delete_qos)>;

Qos NewQos() { return {dds_create_qos(), dds_delete_qos}; }

Qos EndpointQos(bool is_reliable, bool is_durable, int depth) {
  Qos qos = NewQos();
  dds_qset_reliability(qos.get(),
                       is_reliable ? DDS_RELIABILITY_RELIABLE : DDS_RELIABILITY_BEST_EFFORT,
                       DDS_MSECS(100));
  dds_qset_durability(qos.get(),
                      is_durable ? DDS_DURABILITY_TRANSIENT_LOCAL : DDS_DURABILITY_VOLATILE);
  dds_qset_history(qos.get(), DDS_HISTORY_KEEP_LAST, depth);
  dds_qset_ignorelocal(qos.get(), DDS_IGNORELOCAL_PARTICIPANT);
  return qos;
}

Guid GuidOf(dds_entity_t entity) {
  dds_guid_t guid{};
  dds_get_guid(entity, &guid);
  return std::bit_cast<Guid>(guid);
}

std::vector<std::string> TakeAll(dds_entity_t reader) {
  std::vector<std::string> messages;
  std::string bytes;
  void* sample = &bytes;
  for (dds_sample_info_t info; dds_take(reader, &sample, &info, 1, 1) == 1;) {
    if (info.valid_data) messages.push_back(std::exchange(bytes, {}));
  }
  return messages;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Node>> Node::Join(const Domain& domain, const std::string& name,
                                                 const std::vector<OutputTopic>& outputs) {
  auto node = std::make_unique<Node>();
  node->name_ = name;
  node->domain_ = dds_create_domain(domain.id, domain.configuration.c_str());
  const Qos qos = NewQos();
  dds_qset_userdata(qos.get(), kParticipantData.data(), kParticipantData.size());
  const Entity participant = node->participant_ =
      node->domain_ < 0 ? node->domain_ : dds_create_participant(domain.id, qos.get(), nullptr);
  if (participant < 0) {
    return absl::UnavailableError(absl::StrCat("cannot join ROS domain ", domain.id, ": ",
                                               dds_strretcode(participant),
                                               "; check the network and CYCLONEDDS_URI"));
  }
  node->waitset_ = dds_create_waitset(participant);
  node->publishers_reader_ =
      dds_create_reader(participant, DDS_BUILTIN_TOPIC_DCPSPUBLICATION, nullptr, nullptr);
  node->Watch(node->publishers_reader_);
  const Entity nodes = node->TopicEntity(kNodesTopic, kNodesType);
  node->nodes_reader_ = node->NewReader(nodes, {}, 1);
  node->nodes_writer_ = node->NewWriter(nodes, {}, 1);
  for (const OutputTopic& output : outputs) {
    const Entity writer = node->writers_.emplace_back(
        node->NewWriter(node->TopicEntity(DdsTopicOf(output.name), output.type),
                        {.is_durable = false}, kWriterDepth));
    if (writer < 0)
      return absl::InvalidArgumentError("cannot publish a topic named " + output.name);
  }
  return node;
}

Node::~Node() {
  if (domain_ > 0) dds_delete(domain_);
}

Node::Entity Node::TopicEntity(const std::string& dds_name, const std::string& type) {
  Entity& topic = topics_[{dds_name, type}];
  if (topic != 0) return topic;
  ddsi_sertype* raw = NewRawType(DdsTypeOf(type));
  return topic = dds_create_topic_sertype(participant_, dds_name.c_str(), &raw, nullptr, nullptr,
                                          nullptr);
}

void Node::Watch(Entity reader) const {
  dds_waitset_attach(waitset_, dds_create_readcondition(reader, DDS_ANY_STATE), 0);
}

Node::Entity Node::NewReader(Entity topic, Quality quality, int depth) const {
  const Entity reader =
      dds_create_reader(participant_, topic,
                        EndpointQos(quality.is_reliable, quality.is_durable, depth).get(), nullptr);
  if (reader > 0) Watch(reader);
  return reader;
}

Node::Entity Node::NewWriter(Entity topic, Quality quality, int depth) const {
  return dds_create_writer(participant_, topic,
                           EndpointQos(quality.is_reliable, quality.is_durable, depth).get(),
                           nullptr);
}

void Node::Publish(size_t output, const std::string& message) const {
  dds_write(writers_[output], &message);
}

std::set<GraphTopic> Node::Published() const {
  std::set<GraphTopic> topics;
  for (const auto& [guid, publisher] : publishers_) topics.insert(publisher.topic);
  return topics;
}

void Node::Subscribe(const std::set<GraphTopic>& topics) {
  std::map<GraphTopic, Quality> wanted;
  for (const auto& [guid, publisher] : publishers_) {
    if (!topics.contains(publisher.topic)) continue;
    Quality& quality = wanted[publisher.topic];
    quality.is_reliable &= publisher.quality.is_reliable;
    quality.is_durable &= publisher.quality.is_durable;
  }
  bool has_changed = 0 < std::erase_if(subscriptions_, [&](const auto& entry) {
                       const auto& [topic, subscription] = entry;
                       if (topics.contains(topic) &&
                           (!wanted.contains(topic) || wanted[topic] == subscription.quality))
                         return false;
                       dds_delete(subscription.reader);
                       return true;
                     });
  for (const auto& [topic, quality] : wanted) {
    if (subscriptions_.contains(topic)) continue;
    subscriptions_[topic] = {
        NewReader(TopicEntity(DdsTopicOf(topic.name), topic.type), quality, kReaderDepth), quality};
    has_changed = true;
  }
  if (has_changed) Announce();
}

std::vector<GraphTopic> Node::TakePublishers() {
  std::vector<GraphTopic> appeared;
  dds_sample_info_t info;
  for (void* sample = nullptr; dds_take(publishers_reader_, &sample, &info, 1, 1) == 1;
       sample = nullptr) {
    const auto& endpoint = *static_cast<const dds_builtintopic_endpoint_t*>(sample);
    const auto guid = std::bit_cast<Guid>(endpoint.key);
    if (info.instance_state != DDS_IST_ALIVE) {
      publishers_.erase(guid);
    } else if (info.valid_data &&
               std::bit_cast<Guid>(endpoint.participant_key) != GuidOf(participant_)) {
      const std::optional<std::string> name = RosTopicOf(endpoint.topic_name);
      const std::optional<std::string> type = RosTypeOf(endpoint.type_name);
      dds_reliability_kind_t reliability = DDS_RELIABILITY_RELIABLE;
      dds_durability_kind_t durability = DDS_DURABILITY_VOLATILE;
      dds_qget_reliability(endpoint.qos, &reliability, nullptr);
      dds_qget_durability(endpoint.qos, &durability);
      const Quality quality{reliability == DDS_RELIABILITY_RELIABLE,
                            durability != DDS_DURABILITY_VOLATILE};
      if (name && type && publishers_.emplace(guid, Publisher{{*name, *type}, quality}).second)
        appeared.push_back({*name, *type});
    }
    dds_return_loan(publishers_reader_, &sample, 1);
  }
  return appeared;
}

// A message with ids of the wrong size could not be read, so the node waits to see another's.
void Node::LearnIdSize() {
  for (const std::string& message : TakeAll(nodes_reader_)) {
    if (!id_size_ && (id_size_ = IdSizeOf(message))) Announce();
  }
}

void Node::Announce() const {
  if (!id_size_) return;
  NodeInfo node{GuidOf(participant_), name_};
  for (const auto& [topic, subscription] : subscriptions_)
    node.readers.push_back(GuidOf(subscription.reader));
  std::ranges::transform(writers_, std::back_inserter(node.writers), GuidOf);
  const std::string message = NodesMessage(node, *id_size_);
  dds_write(nodes_writer_, &message);
}

Node::News Node::Await(std::chrono::nanoseconds patience) {
  dds_waitset_wait(waitset_, nullptr, 0, patience.count());
  News news{.appeared = TakePublishers()};
  LearnIdSize();
  for (const auto& [topic, subscription] : subscriptions_) {
    for (std::string& bytes : TakeAll(subscription.reader))
      news.messages.push_back({topic, std::make_shared<const std::string>(std::move(bytes))});
  }
  return news;
}

}  // namespace reckon::ros
