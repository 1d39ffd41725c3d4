#include "reckon/client/ros/bridge/conventions.h"

#include <cstdlib>

#include "absl/strings/numbers.h"
#include "absl/strings/str_replace.h"
#include "reckon/client/recordings/bags/field_reader.h"
#include "reckon/client/ros/cdr_writer.h"

namespace reckon::ros {
namespace {

// Beyond it, a domain's ports would pass 65535.
constexpr uint32_t kLastDomain = 232;

// Other machines' nodes find this one by multicast. On loopback it is asked for on each port.
constexpr const char* kLoopbackOnly =
    R"(<General><Interfaces><NetworkInterface address="127.0.0.1" multicast="false"/></Interfaces>)"
    "<AllowMulticast>false</AllowMulticast></General><Discovery>"
    "<ParticipantIndex>auto</ParticipantIndex><MaxAutoParticipantIndex>99</MaxAutoParticipantIndex>"
    R"(<Peers><Peer address="127.0.0.1"/></Peers></Discovery>,)";
// Images come in bursts. The kernel gives no more than net.core.rmem_max.
constexpr const char* kLargeBuffers =
    R"(<Internal><SocketReceiveBufferSize max="16MB"/></Internal>,)";

std::string Variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

bool HasIdsOf(std::string_view message, size_t size) {
  files::bags::FieldReader reader(message, files::bags::Wire::kCdr);
  reader.Bytes(size);
  for (auto nodes = reader.Read<uint32_t>(); nodes > 0 && reader.ok(); --nodes) {
    reader.String();
    reader.String();
    for (int list = 0; list < 2; ++list) reader.Bytes(size * reader.Read<uint32_t>());
  }
  return reader.ok() && reader.rest().size() < 4;
}

}  // namespace

std::string DdsTopicOf(const std::string& topic) { return "rt" + topic; }

std::string DdsTypeOf(const std::string& type) {
  return absl::StrReplaceAll(type, {{"/msg/", "::msg::dds_::"}}) + "_";
}

std::optional<std::string> RosTopicOf(const std::string& dds_topic) {
  return dds_topic.starts_with("rt/") ? std::optional(dds_topic.substr(2)) : std::nullopt;
}

std::optional<std::string> RosTypeOf(const std::string& dds_type) {
  std::string type = dds_type;
  if (!type.ends_with('_') || absl::StrReplaceAll({{"::msg::dds_::", "/msg/"}}, &type) != 1)
    return std::nullopt;
  type.pop_back();
  return type;
}

absl::StatusOr<Domain> DomainOfEnvironment() {
  Domain domain;
  if (const std::string id = Variable("ROS_DOMAIN_ID");
      !id.empty() && (!absl::SimpleAtoi(id, &domain.id) || domain.id > kLastDomain))
    return absl::InvalidArgumentError("ROS_DOMAIN_ID is a number from 0 to 232, not " + id);
  const std::string range = Variable("ROS_AUTOMATIC_DISCOVERY_RANGE");
  if (range == "OFF")
    return absl::InvalidArgumentError("ROS_AUTOMATIC_DISCOVERY_RANGE=OFF hides every other node");
  const bool is_local = Variable("ROS_LOCALHOST_ONLY") == "1" || range == "LOCALHOST";
  domain.configuration =
      std::string(kLargeBuffers) + (is_local ? kLoopbackOnly : "") + Variable("CYCLONEDDS_URI");
  return domain;
}

std::optional<size_t> IdSizeOf(std::string_view nodes_message) {
  for (const size_t size : {16, 24}) {
    if (HasIdsOf(nodes_message, size)) return size;
  }
  return std::nullopt;
}

std::string NodesMessage(const NodeInfo& node, size_t id_size) {
  CdrWriter writer;
  const auto write_id = [&](const Guid& guid) {
    writer.Bytes({guid.data(), guid.size()});
    writer.Bytes(std::string(id_size - guid.size(), '\0'));
  };
  write_id(node.participant);
  writer.Count(1);
  writer.String("/");
  writer.String(node.name);
  for (const std::vector<Guid>* endpoints : {&node.readers, &node.writers}) {
    writer.Count(endpoints->size());
    for (const Guid& guid : *endpoints) write_id(guid);
  }
  return std::move(writer).Finish();
}

}  // namespace reckon::ros
