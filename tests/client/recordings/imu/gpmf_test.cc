#include "reckon/client/recordings/imu/gpmf.h"

#include "reckon/tests/client/scratch.h"

namespace reckon::files {
namespace {

using ::testing::HasSubstr;

std::string BigEndianBytes(int64_t value, int size) {
  std::string bytes;
  while (size-- > 0) bytes += static_cast<char>(value >> (8 * size));
  return bytes;
}

std::string Klv(const std::string& key, char type, int size, const std::string& data) {
  return key + type + static_cast<char>(size) + BigEndianBytes(std::ssize(data) / size, 2) + data +
         std::string(-data.size() % 4, 0);
}

// Each reading is 100, -200 and 300, over a scale of 100.
std::string SensorStream(const std::string& key, int count, const std::string& more) {
  std::string readings;
  for (int i = 0; i < 3 * count; ++i)
    readings += BigEndianBytes(std::array{100, -200, 300}[i % 3], 2);
  return Klv("STRM", 0, 4,
             more + Klv("SCAL", 's', 2, BigEndianBytes(100, 2)) + Klv(key, 's', 6, readings));
}

TelemetryPacket PacketAt(double start_s, int count, const std::string& more,
                         const std::string& other_streams = "") {
  return {start_s, 1,
          Klv("DEVC", 0, 4,
              SensorStream("ACCL", count, more) + SensorStream("GYRO", 2 * count, more) +
                  other_streams)};
}

TEST(Gpmf, OrdersTheAxesAndSmoothsTheTimes) {
  Notices notices;
  const std::string order = Klv("ORIN", 'c', 1, "YxZ");
  const std::string gps = Klv("STRM", 0, 4, Klv("GPS5", 'l', 20, std::string(20, 0)));
  const std::vector<v1::ImuSample> samples =
      ImuOfGpmf(std::array{PacketAt(0, 201, order, gps), PacketAt(1, 198, order),
                           PacketAt(2, 201, order), PacketAt(3, 200, order)},
                notices);
  ASSERT_GE(samples.size(), 1598);
  for (size_t i = 0; i < samples.size(); ++i)
    EXPECT_NEAR(1e-9 * samples[i].timestamp_ns(), i / 400.0, 0.003);
  EXPECT_EQ(samples[5].acceleration().x(), 2);
  EXPECT_EQ(samples[5].angular_velocity().y(), 1);
  EXPECT_EQ(Said(notices), "streams of the telemetry that are not used: GPS5");
  // The first cameras do not say, and have Z, X, Y.
  EXPECT_EQ(ImuOfGpmf(std::array{PacketAt(0, 200, "")}, notices)[0].acceleration().z(), 1);
}

TEST(Gpmf, CountsTheCamerasStampsFromItsFirstFrame) {
  const auto stamp = [](int64_t microseconds) {
    return Klv("STMP", 'J', 8, BigEndianBytes(microseconds, 8));
  };
  const std::string shutter =
      Klv("STRM", 0, 4, stamp(70'000) + Klv("SHUT", 'f', 4, std::string(4, 0)));
  Notices notices;
  const std::vector<v1::ImuSample> samples = ImuOfGpmf(
      std::array{PacketAt(0, 200, stamp(100'000), shutter), PacketAt(1, 200, stamp(1'110'000))},
      notices);
  EXPECT_EQ(samples.at(0).timestamp_ns(), 30'000'000);
  EXPECT_EQ(samples.at(400).timestamp_ns(), 1'040'000'000);
}

TEST(Gpmf, LeavesAGapForADamagedPacket) {
  std::array packets = {PacketAt(0, 200, ""), PacketAt(1, 200, ""), PacketAt(2, 200, ""),
                        PacketAt(3, 200, "")};
  packets[1].bytes.resize(100);
  Notices notices;
  const std::vector<v1::ImuSample> samples = ImuOfGpmf(packets, notices);
  EXPECT_EQ(samples.at(398).timestamp_ns(), 995'000'000);
  EXPECT_EQ(samples.at(399).timestamp_ns(), 2'000'000'000);
  EXPECT_THAT(Said(notices), HasSubstr("damaged"));
}

}  // namespace
}  // namespace reckon::files
