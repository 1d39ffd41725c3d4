// A ROS 2 node on Fast DDS that shares no code with Reckon. It uses 127.0.0.1 alone, without
// multicast.
//
// usage: ros_peer DOMAIN humble|jazzy
// It publishes what comes on standard input: a line "TOPIC TYPE reliable|best_effort|latched SIZE",
// and that many bytes of CDR, which pass through the generated type. What it hears of Reckon goes
// to standard output as lines of JSON.
#include <fastdds/rtps/transport/UDPv4TransportDescriptor.h>
#include <fastrtps/utils/IPLocator.h>

#include <cstdio>
#include <fastdds/dds/domain/DomainParticipant.hpp>
#include <fastdds/dds/domain/DomainParticipantFactory.hpp>
#include <fastdds/dds/publisher/DataWriter.hpp>
#include <fastdds/dds/publisher/Publisher.hpp>
#include <fastdds/dds/subscriber/DataReader.hpp>
#include <fastdds/dds/subscriber/DataReaderListener.hpp>
#include <fastdds/dds/subscriber/SampleInfo.hpp>
#include <fastdds/dds/subscriber/Subscriber.hpp>
#include <iostream>

#include "MessagesPubSubTypes.h"
#include "json.h"

namespace {

namespace dds = eprosima::fastdds::dds;
namespace rtps = eprosima::fastrtps::rtps;

constexpr const char* kNodesTopic = "ros_discovery_info";
constexpr const char* kNodesType = "rmw_dds_common::msg::dds_::ParticipantEntitiesInfo_";

template <typename Message>
class Printer : public dds::DataReaderListener {
 public:
  void on_data_available(dds::DataReader* reader) override {
    Message message;
    for (dds::SampleInfo info;
         reader->take_next_sample(&message, &info) == ReturnCode_t::RETCODE_OK;) {
      if (!info.valid_data) continue;
      const std::string line =
          List(Json(reader->get_topicdescription()->get_name()),
               Json(GuidBytes(info.sample_identity.writer_guid())), Json(message));
      static_cast<void>(std::fputs((line + "\n").c_str(), stdout));
      static_cast<void>(std::fflush(stdout));
    }
  }

 private:
  static std::vector<uint8_t> GuidBytes(const rtps::GUID_t& guid) {
    std::vector<uint8_t> bytes(std::begin(guid.guidPrefix.value), std::end(guid.guidPrefix.value));
    bytes.insert(bytes.end(), std::begin(guid.entityId.value), std::end(guid.entityId.value));
    return bytes;
  }
};

dds::DomainParticipant* Join(uint32_t domain) {
  dds::DomainParticipantQos qos;
  const auto transport = std::make_shared<eprosima::fastdds::rtps::UDPv4TransportDescriptor>();
  transport->interfaceWhiteList = {"127.0.0.1"};
  transport->maxInitialPeersRange = 10;
  qos.transport().use_builtin_transports = false;
  qos.transport().user_transports = {transport};
  rtps::Locator_t loopback;
  rtps::IPLocator::setIPv4(loopback, "127.0.0.1");
  // With a unicast locator of its own, it takes no multicast one.
  qos.wire_protocol().builtin.metatrafficUnicastLocatorList.push_back(loopback);
  qos.wire_protocol().builtin.initialPeersList.push_back(loopback);
  return dds::DomainParticipantFactory::get_instance()->create_participant(domain, qos);
}

// ROS 2's defaults, but for the mode.
template <typename Qos>
Qos WithMode(Qos qos, const std::string& mode) {
  qos.reliability().kind =
      mode == "best_effort" ? dds::BEST_EFFORT_RELIABILITY_QOS : dds::RELIABLE_RELIABILITY_QOS;
  qos.durability().kind =
      mode == "latched" ? dds::TRANSIENT_LOCAL_DURABILITY_QOS : dds::VOLATILE_DURABILITY_QOS;
  qos.history().depth = 100;
  qos.endpoint().history_memory_policy = rtps::PREALLOCATED_WITH_REALLOC_MEMORY_MODE;
  qos.data_sharing().off();
  return qos;
}

class Peer {
 public:
  explicit Peer(uint32_t domain) : participant_(Join(domain)) {}
  Peer(const Peer&) = delete;
  Peer& operator=(const Peer&) = delete;
  ~Peer() {
    participant_->delete_contained_entities();
    dds::DomainParticipantFactory::get_instance()->delete_participant(participant_);
  }

  template <typename Type>
  std::string Register(const char* name = nullptr) {
    const dds::TypeSupport type(new Type());
    if (name != nullptr) type->setName(name);
    type->auto_fill_type_information(false);
    type->auto_fill_type_object(false);
    type.register_type(participant_);
    return type.get_type_name();
  }

  template <typename Type>
  void Listen(const std::string& topic, const std::string& mode = "reliable",
              const char* name = nullptr) {
    static Printer<typename Type::type> printer;
    subscriber_->create_datareader(TopicNamed(topic, Register<Type>(name)),
                                   WithMode(dds::DATAREADER_QOS_DEFAULT, mode), &printer);
  }

  void Publish(const std::string& topic, const std::string& type_name, const std::string& mode,
               rtps::SerializedPayload_t& cdr) {
    dds::DataWriter*& writer = writers_[topic];
    if (writer == nullptr) {
      writer = publisher_->create_datawriter(TopicNamed(topic, type_name),
                                             WithMode(dds::DATAWRITER_QOS_DEFAULT, mode));
    }
    if (cdr.length == 0) return;
    dds::TypeSupport type = participant_->find_type(type_name);
    void* message = type.create_data();
    if (!type.deserialize(&cdr, message)) throw std::runtime_error("no message of " + type_name);
    writer->write(message);
    type.delete_data(message);
  }

 private:
  dds::Topic* TopicNamed(const std::string& name, const std::string& type) {
    dds::Topic*& topic = topics_[name];
    return topic != nullptr
               ? topic
               : topic = participant_->create_topic(name, type, dds::TOPIC_QOS_DEFAULT);
  }

  dds::DomainParticipant* const participant_;
  dds::Publisher* const publisher_ = participant_->create_publisher(dds::PUBLISHER_QOS_DEFAULT);
  dds::Subscriber* const subscriber_ = participant_->create_subscriber(dds::SUBSCRIBER_QOS_DEFAULT);
  std::map<std::string, dds::Topic*> topics_;
  std::map<std::string, dds::DataWriter*> writers_;
};

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  Peer peer(std::stoi(argv[1]));
  namespace sensors = sensor_msgs::msg::dds_;
  peer.Register<sensors::Image_PubSubType>();
  peer.Register<sensors::CompressedImage_PubSubType>();
  peer.Register<sensors::CameraInfo_PubSubType>();
  peer.Register<sensors::Imu_PubSubType>();
  peer.Register<geometry_msgs::msg::dds_::PoseWithCovarianceStamped_PubSubType>();
  peer.Listen<nav_msgs::msg::dds_::Odometry_PubSubType>("rt/reckon/odometry");
  peer.Listen<tf2_msgs::msg::dds_::TFMessage_PubSubType>("rt/tf");
  peer.Listen<nav_msgs::msg::dds_::Path_PubSubType>("rt/reckon/path");
  peer.Listen<sensors::PointCloud2_PubSubType>("rt/reckon/landmarks", "best_effort");
  peer.Listen<diagnostic_msgs::msg::dds_::DiagnosticArray_PubSubType>("rt/diagnostics");
  if (std::string(argv[2]) == "humble") {
    peer.Listen<humble::msg::dds_::ParticipantEntitiesInfo_PubSubType>(kNodesTopic, "latched",
                                                                       kNodesType);
  } else {
    peer.Listen<jazzy::msg::dds_::ParticipantEntitiesInfo_PubSubType>(kNodesTopic, "latched",
                                                                      kNodesType);
  }
  std::ios::sync_with_stdio(false);
  std::string topic;
  std::string type;
  std::string mode;
  for (uint32_t size = 0; std::cin >> topic >> type >> mode >> size && std::cin.ignore();) {
    rtps::SerializedPayload_t cdr(size + 1);
    std::cin.read(reinterpret_cast<char*>(cdr.data), cdr.length = size);
    peer.Publish(topic, type, mode, cdr);
  }
}
