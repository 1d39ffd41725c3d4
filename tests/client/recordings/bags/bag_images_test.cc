#include <cstring>

#include "reckon/client/recordings/bags/bag_imu.h"
#include "reckon/client/recordings/bags/depth_images.h"
#include "reckon/client/recordings/bags/depth_mover.h"
#include "reckon/client/recordings/bags/images.h"
#include "reckon/tests/client/scratch.h"
#include "reckon/tests/support/drive.h"

namespace reckon::files::bags {
namespace {

using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using namespace std::string_literals;

template <typename T>
std::vector<T> ValuesIn(const std::string& bytes) {
  std::vector<T> values(bytes.size() / sizeof(T));
  std::memcpy(values.data(), bytes.data(), bytes.size());
  return values;
}

template <typename T>
std::string BytesOfValues(const std::vector<T>& values) {
  return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(T)};
}

std::string GrayRow(const char* encoding, const std::string& data, uint32_t width = 2) {
  return ImageOf({false, encoding, data, width, 1}, {.decode = true})->raw().data();
}

// Pure red is 76 in grey, and pure blue 29.
TEST(BagImages, KnowTheOrderOfChannels) {
  EXPECT_EQ(GrayRow("rgb8", "\xff\0\0\0\0\xff"s), "\x4c\x1d");
  EXPECT_EQ(GrayRow("bgr8", "\xff\0\0\0\0\xff"s), "\x1d\x4c");
  EXPECT_EQ(GrayRow("rgba8", "\xff\0\0\xff"s, 1), "\x4c");
  EXPECT_EQ(GrayRow("bgra8", "\xff\0\0\xff"s, 1), "\x1d");
  EXPECT_EQ(GrayRow("yuv422", "uAvB"), "AB");
  EXPECT_EQ(GrayRow("yuv422_yuy2", "AuBv"), "AB");
  EXPECT_EQ(GrayRow("nv21", "ABvu"), "AB");
}

TEST(BagImages, FindRedInEachMosaicRawOrCompressed) {
  for (const std::string pattern : {"rggb", "bggr", "gbrg", "grbg"}) {
    cv::Mat_<uint8_t> mosaic(8, 8);
    for (int i = 0; i < 64; ++i) mosaic(i) = pattern[i / 8 % 2 * 2 + i % 2] == 'r' ? 255 : 0;
    const std::string encoding = "bayer_" + pattern + "8";
    const auto raw = ImageOf({false, encoding, {mosaic.ptr<char>(), 64}, 8, 8}, {.decode = true});
    EXPECT_THAT(raw->raw().data(), Each(76)) << pattern;
    const auto png = ImageOf({true, encoding + "; png compressed ", Encoded(".png", mosaic)}, {});
    EXPECT_EQ(png->raw().data(), raw->raw().data());
  }
}

TEST(BagImages, DropPaddingAndSwapBigEndian) {
  const auto image = ImageOf({false, "mono16", "\1\2--\3\4", 1, 2, 4, true}, {.decode = true});
  EXPECT_EQ(image->raw().format(), v1::PIXEL_FORMAT_GRAY16);
  EXPECT_THAT(ValuesIn<uint16_t>(image->raw().data()), ElementsAre(0x0102, 0x0304));
}

TEST(BagImages, NameWhatIsWrong) {
  EXPECT_THAT(Refusal(ImageOf({false, "rgb8", "12345", 2, 1}, {.decode = true})),
              HasSubstr("5 bytes for 2x1"));
  EXPECT_THAT(Refusal(ImageOf({false, "64FC2", "1", 1, 1}, {.decode = true})),
              HasSubstr("'64FC2'"));
  EXPECT_THAT(Refusal(DepthOf({false, "mono8", "1", 1, 1})), HasSubstr("8 bits"));
}

TEST(BagDepth, UndoesTheInverseOfCompressedFloats) {
  const cv::Mat_<uint16_t> inverse({1, 3}, {0, 4041, 1011});
  const std::string data = BytesOfValues<float>({0, 10100, -1009}) + Encoded(".png", inverse);
  const auto depth = DepthOf({true, "32FC1; compressedDepth png", data});
  EXPECT_EQ(depth->encoding(), v1::DEPTH_ENCODING_FLOAT32);
  EXPECT_THAT(ValuesIn<float>(depth->data()), ElementsAre(0, 2, 5));
}

// One zero, two values, the differences +1000 and -1, then three zeros and no values.
TEST(BagDepth, ReadsRvl) {
  const std::string data = BytesOfValues<uint32_t>({0, 0, 0, 3, 2, 0x128AF313, 0});
  const auto depth = DepthOf({true, "16UC1; compressedDepth rvl", data});
  EXPECT_THAT(ValuesIn<uint16_t>(depth->data()), ElementsAre(0, 1000, 999, 0, 0, 0));
  EXPECT_FALSE(DepthOf({true, "16UC1; compressedDepth rvl", data.substr(0, 24)}).ok());
}

std::string DepthInBag(const fs::path& path) {
  BagFiles files = *BagFiles::Find(path);
  Notices notices;
  const Topic topic = IndexBag(files, notices)->topics.back();
  const std::string message = *files.Read(topic.images.at(0), topic.wire);
  FieldReader reader(message, topic.wire);
  ReadHeader(reader);
  return DepthOf(*ReadImageMessage(reader, topic.kind))->data();
}

TEST(BagDepth, IsTheSameThroughBothTransportsOfARobot) {
  const auto folder = reckon::testing::DataFolder("bags");
  if (!folder) GTEST_SKIP() << "needs RECKON_DATA";
  const std::string depth = DepthInBag(*folder / "spot_compressedDepth.bag");
  EXPECT_EQ(depth.size(), 424 * 240 * 2);
  EXPECT_TRUE(depth == DepthInBag(*folder / "spot_compressed.bag"));
}

// A post 1 m from the sensor, before a wall at 2 m. The camera is 0.1 m to its left and behind it.
TEST(BagDepth, IsMovedToTheCameraAndHidesWhatIsBehind) {
  const Camera sensor = *Camera::Create({80, 60, 50, 50, 39.5, 29.5});
  const Camera camera = *Camera::Create({160, 120, 100, 100, 79.5, 59.5});
  std::vector<uint16_t> millimetres(80 * 60);
  for (size_t i = 0; i < millimetres.size(); ++i) millimetres[i] = i % 80 / 10 == 4 ? 1000 : 2000;
  const v1::DepthImage depth = *DepthOf({false, "16UC1", BytesOfValues(millimetres), 80, 60});
  const auto moved = DepthMover(sensor, camera, {Matrix3::Identity(), {0.1, 0, 0.1}}).Move(depth);
  ASSERT_EQ(moved->width(), 80);
  EXPECT_EQ(moved->units_per_metre(), 1000);
  const std::vector<float> values = ValuesIn<float>(moved->data());
  const auto row = std::span(values).subspan(30 * 80, 80);
  EXPECT_THAT(row.subspan(10, 32), Each(2100));
  // The sensor did not see the wall just beside the post.
  EXPECT_EQ(row[43], 0);
  EXPECT_THAT(row.subspan(45, 9), Each(1100));
  EXPECT_THAT(row.subspan(54, 20), Each(2100));
}

TEST(BagImu, InterpolatesTheAccelerometerButNotAcrossGaps) {
  Topic gyroscope;
  gyroscope.stamps_ns = {-1, 1'000'000, 50'000'000, 104'000'000, 105'000'000};
  gyroscope.readings.assign(5, {{1, 2, 3}, Vector3::Zero()});
  Topic accelerometer;
  accelerometer.stamps_ns = {0, 4'000'000, 104'000'000};
  for (const double z : {8, 12, 10}) accelerometer.readings.push_back({Vector3::Zero(), {0, 0, z}});
  const std::vector<v1::ImuSample> samples = SamplesOf(gyroscope, accelerometer);
  ASSERT_EQ(samples.size(), 2);
  EXPECT_DOUBLE_EQ(samples[0].acceleration().z(), 9);
  EXPECT_EQ(samples[1].acceleration().z(), 10);
  EXPECT_EQ(samples[1].angular_velocity().y(), 2);
}

using BagFile = ScratchTest;

TEST_F(BagFile, SaysThatItIsCutShortBeforeItsFirstTopic) {
  EXPECT_THAT(Refusal(OpenRecording(Write("a.mcap", std::string(kMcapMagic)), {})),
              HasSubstr("a.mcap is cut short"));
}

TEST(BagFields, AreAlignedAndOrderedAsCdrSays) {
  const std::string message = "\0\0\0\0\7\0\0\0\0\0\1\2"s;
  FieldReader reader(message, Wire::kCdr);
  EXPECT_EQ(reader.Read<uint8_t>(), 7);
  EXPECT_EQ(reader.Read<uint32_t>(), 0x0102);
  EXPECT_TRUE(reader.ok());
  EXPECT_EQ(reader.Read<uint8_t>(), 0);
  EXPECT_FALSE(reader.ok());
}

}  // namespace
}  // namespace reckon::files::bags
