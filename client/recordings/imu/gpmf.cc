// GPMF nests items of a key, a type, a size and a count, big-endian and padded to four bytes. A
// device (DEVC) holds streams (STRM), and a stream ends in its readings, after what describes them.
#include "reckon/client/recordings/imu/gpmf.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>
#include <optional>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "reckon/client/recordings/imu/imu_series.h"

namespace reckon::files {
namespace {

// Packets are cut by software, a few samples early or late. Beyond this, some are missing.
constexpr double kPacketJitterS = 0.03;
constexpr size_t kMaxNamedStreams = 32;
constexpr double kLatestTimeS = 1e9;

struct GpmfItem {
  std::string_view key;
  char type = 0;
  std::string_view data;
};

uint64_t BigEndian(std::string_view bytes) {
  uint64_t value = 0;
  for (const char byte : bytes) value = value << 8U | static_cast<uint8_t>(byte);
  return value;
}

// Empty unless it is of a numeric type.
std::vector<double> GpmfNumbers(const GpmfItem& item) {
  static const std::map<char, size_t> kSizes = {{'s', 2}, {'S', 2}, {'l', 4},
                                                {'L', 4}, {'f', 4}, {'J', 8}};
  std::vector<double> numbers;
  const auto size = kSizes.find(item.type);
  for (size_t at = 0; size != kSizes.end() && at + size->second <= item.data.size();
       at += size->second) {
    const uint64_t bits = BigEndian(item.data.substr(at, size->second));
    auto value = static_cast<double>(bits);
    if (item.type == 's') value = static_cast<int16_t>(bits);
    if (item.type == 'l') value = static_cast<int32_t>(bits);
    if (item.type == 'f') value = std::bit_cast<float>(static_cast<uint32_t>(bits));
    numbers.push_back(value);
  }
  return numbers;
}

// Which axis each column is, in lower case where it is negated. Cameras before the HERO7 do not
// say.
std::string AxisOrder(std::string_view stated, std::string_view device) {
  std::string order(stated.substr(0, 3));
  if (std::ranges::is_permutation(absl::AsciiStrToUpper(order), std::string_view("XYZ")))
    return order;
  const std::string name = absl::AsciiStrToLower(std::string(device));
  if (absl::StrContains(name, "fusion")) return "yXZ";
  return absl::StrContains(name, "hero6") ? "YxZ" : "ZXY";
}

// One sensor's readings, and where each packet's begin.
struct GpmfSensor {
  struct Packet {
    size_t first;
    double start_s;
    double duration_s;
    // The camera's own stamp of the first reading.
    std::optional<double> stamp_s;
  };

  std::vector<Packet> packets;
  std::vector<Vector3> values;
};

// Puts the packets' starts on the line that fits them, unless one is too far from it.
void SmoothStarts(std::vector<GpmfSensor::Packet>& packets) {
  if (packets.size() < 3) return;
  Matrix2 normal = Matrix2::Zero();
  Vector2 moments = Vector2::Zero();
  const auto row_of = [](const GpmfSensor::Packet& packet) {
    return Vector2(1, static_cast<double>(packet.first));
  };
  for (const GpmfSensor::Packet& packet : packets) {
    normal += row_of(packet) * row_of(packet).transpose();
    moments += packet.start_s * row_of(packet);
  }
  const Vector2 line = normal.inverse() * moments;
  if (!std::ranges::all_of(packets, [&](const GpmfSensor::Packet& packet) {
        return std::abs(line.dot(row_of(packet)) - packet.start_s) < kPacketJitterS;
      }))
    return;
  for (GpmfSensor::Packet& packet : packets) packet.start_s = line.dot(row_of(packet));
}

// `first_frame_s` is the camera's stamp of the frame at the start of the first packet.
ImuSeries TimedSeries(GpmfSensor sensor, std::optional<double> first_frame_s) {
  std::vector<GpmfSensor::Packet>& packets = sensor.packets;
  if (packets.empty()) return {};
  if (std::ranges::all_of(packets, [](const auto& packet) { return packet.stamp_s.has_value(); })) {
    const double origin_s = first_frame_s.value_or(*packets[0].stamp_s) - packets[0].start_s;
    for (GpmfSensor::Packet& packet : packets) packet.start_s = *packet.stamp_s - origin_s;
  } else {
    SmoothStarts(packets);
  }
  ImuSeries series;
  double step_s = 0;
  for (size_t k = 0; k < packets.size(); ++k) {
    const GpmfSensor::Packet& packet = packets[k];
    const bool is_last = k + 1 == packets.size();
    const size_t count = (is_last ? sensor.values.size() : packets[k + 1].first) - packet.first;
    // The last packet, and one before a gap, keep the rate of the one before.
    const double span_s = is_last ? HUGE_VAL : packets[k + 1].start_s - packet.start_s;
    const double expected_s = k == 0 ? packet.duration_s : step_s * static_cast<double>(count);
    step_s = (span_s < 1.5 * expected_s ? span_s : expected_s) / static_cast<double>(count);
    for (size_t i = 0; i < count; ++i) {
      const double time_s = packet.start_s + step_s * static_cast<double>(i);
      if (!(std::abs(time_s) < kLatestTimeS)) continue;
      const int64_t stamp_ns = std::llround(1e9 * time_s);
      if (!series.stamps_ns.empty() && stamp_ns <= series.stamps_ns.back()) continue;
      series.stamps_ns.push_back(stamp_ns);
      series.values.push_back(sensor.values[packet.first + i]);
    }
  }
  return series;
}

class GpmfReader {
 public:
  void Add(const TelemetryPacket& packet) {
    for (const GpmfItem& device : ItemsOf(packet.bytes)) {
      if (device.key != "DEVC") continue;
      std::string_view name;
      for (const GpmfItem& item : ItemsOf(device.data)) {
        if (item.key == "DVNM") name = item.data;
        if (item.key == "STRM") AddStream(ItemsOf(item.data), name, packet);
      }
    }
  }

  std::vector<v1::ImuSample> Finish(Notices& notices) && {
    if (damaged_ > 0)
      notices.push_back(absl::StrCat("damaged parts of the telemetry left out: ", damaged_));
    if (!unused_.empty())
      notices.push_back("streams of the telemetry that are not used: " +
                        absl::StrJoin(unused_, ", "));
    std::vector<v1::ImuSample> samples =
        JoinImu(TimedSeries(std::move(gyroscope_), first_frame_s_),
                TimedSeries(std::move(accelerometer_), first_frame_s_));
    if (samples.empty())
      notices.emplace_back("the telemetry lacks a gyroscope or an accelerometer");
    return samples;
  }

 private:
  std::vector<GpmfItem> ItemsOf(std::string_view bytes) {
    constexpr size_t kHeaderBytes = 8;
    std::vector<GpmfItem> items;
    while (bytes.size() >= kHeaderBytes && bytes[0] != 0) {
      const size_t length = BigEndian(bytes.substr(5, 1)) * BigEndian(bytes.substr(6, 2));
      const std::string_view key = bytes.substr(0, 4);
      if (length > bytes.size() - kHeaderBytes || !std::ranges::all_of(key, absl::ascii_isprint)) {
        ++damaged_;
        break;
      }
      items.push_back({key, bytes[4], bytes.substr(kHeaderBytes, length)});
      bytes.remove_prefix(std::min(bytes.size(), kHeaderBytes + (length + 3) / 4 * 4));
    }
    return items;
  }

  void AddStream(const std::vector<GpmfItem>& items, std::string_view device,
                 const TelemetryPacket& packet) {
    if (items.empty()) return;
    const auto find = [&items](std::string_view key) {
      const auto item = std::ranges::find(items, key, &GpmfItem::key);
      return item == items.end() ? GpmfItem() : *item;
    };
    const std::vector<double> stamp = GpmfNumbers(find("STMP"));
    const auto stamp_s = stamp.empty() ? std::nullopt : std::optional(1e-6 * stamp[0]);
    // The shutter has a reading for each frame.
    if (!find("SHUT").key.empty() && !first_frame_s_) first_frame_s_ = stamp_s;
    const bool is_gyroscope = !find("GYRO").key.empty();
    const std::vector<double> numbers = GpmfNumbers(find(is_gyroscope ? "GYRO" : "ACCL"));
    GpmfSensor& sensor = is_gyroscope ? gyroscope_ : accelerometer_;
    // A second device, such as a drone, has its own.
    const bool is_repeated =
        !sensor.packets.empty() && sensor.packets.back().start_s == packet.start_s;
    if (numbers.size() < 3 || is_repeated) {
      if (unused_.size() < kMaxNamedStreams) unused_.emplace(items.back().key);
      return;
    }
    std::vector<double> scales = GpmfNumbers(find("SCAL"));
    scales.resize(3, scales.empty() ? 1 : scales[0]);
    const std::string order = AxisOrder(find("ORIN").data, device);
    std::vector<Vector3> values(numbers.size() / 3);
    for (size_t i = 0; i < 3 * values.size(); ++i) {
      const char axis = order[i % 3];
      values[i / 3][absl::ascii_toupper(axis) - 'X'] =
          (absl::ascii_islower(axis) ? -1 : 1) * numbers[i] / scales[i % 3];
    }
    if (!std::ranges::all_of(values, [](const Vector3& value) { return value.allFinite(); })) {
      ++damaged_;
      return;
    }
    sensor.packets.push_back({sensor.values.size(), packet.start_s, packet.duration_s, stamp_s});
    sensor.values.insert(sensor.values.end(), values.begin(), values.end());
  }

  GpmfSensor gyroscope_;
  GpmfSensor accelerometer_;
  std::optional<double> first_frame_s_;
  std::set<std::string> unused_;
  size_t damaged_ = 0;
};

}  // namespace

std::vector<v1::ImuSample> ImuOfGpmf(std::span<const TelemetryPacket> packets, Notices& notices) {
  GpmfReader reader;
  for (const TelemetryPacket& packet : packets) reader.Add(packet);
  return std::move(reader).Finish(notices);
}

}  // namespace reckon::files
