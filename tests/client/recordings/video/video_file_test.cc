#include <array>

#include "absl/strings/str_cat.h"
#include "reckon/tests/client/scratch.h"

namespace reckon::files {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

// The files are written by ffmpeg, which also says what a viewer shows.
class Video : public ScratchTest {
 protected:
  void Ffmpeg(const std::string& arguments) const {
    const std::string command =
        "cd " + folder_.string() + " && ffmpeg -nostdin -v error -y " + arguments;
    ASSERT_EQ(std::system(command.c_str()), 0) << command;
  }

  // Thirty frames at 10 Hz.
  void Record(const std::string& arguments) const {
    Ffmpeg("-f lavfi -i testsrc=s=64x48:r=10:d=3,format=gray " + arguments);
  }

  Recording Open(const std::string& name, const RecordingOptions& options = {.fov_deg = 90}) const {
    return OpenRecording(folder_ / name, options).value();
  }

  double Difference(const cv::Mat& read, const std::string& image) const {
    const cv::Mat expected = cv::imread(folder_ / image, cv::IMREAD_ANYDEPTH);
    return read.size() == expected.size() ? cv::norm(read, expected, cv::NORM_L1) / read.total()
                                          : 1e9;
  }
};

TEST_F(Video, IsTurnedAndMirroredByItsDisplayMatrix) {
  Record("-frames:v 2 -pix_fmt yuv420p plain.mp4");
  std::string bytes = ReadBytes(folder_ / "plain.mp4").value();
  const size_t matrix = bytes.find("tkhd") + 44;
  std::string inputs;
  std::string outputs;
  for (int k = 0; k < 8; ++k) {
    const int first = k & 1 ? -1 : 1;
    const int second = k & 2 ? -1 : 1;
    const auto entries =
        k & 4 ? std::array{0, first, 0, second, 0} : std::array{first, 0, 0, 0, second};
    for (size_t i = 0; i < entries.size(); ++i)
      bytes.replace(matrix + 4 * i, 2,
                    {static_cast<char>(entries[i] >> 8), static_cast<char>(entries[i])});
    const std::string name = std::to_string(k);
    Write(name + ".mp4", bytes);
    inputs += " -i " + name + ".mp4";
    outputs += " -map " + name + " -frames:v 1 -pix_fmt gray " + name + ".png";
  }
  Ffmpeg(inputs + outputs);
  for (int k = 0; k < 8; ++k) {
    const cv::Mat read = PixelsOf(Open(std::to_string(k) + ".mp4"), 0);
    EXPECT_EQ(read.cols, k & 4 ? 48 : 64);
    EXPECT_LT(Difference(read, std::to_string(k) + ".png"), 1) << k;
  }
}

TEST_F(Video, HasSquarePixelsUnlessTheCalibrationIsOfTheStoredOnes) {
  Record("-vf setsar=3/2 -pix_fmt yuv420p wide.mp4");
  const v1::Camera shown = Open("wide.mp4").rig.cameras(0);
  EXPECT_EQ(std::pair(shown.width(), shown.height()), std::pair(96, 48));
  EXPECT_EQ(PixelsOf(Open("wide.mp4", {.intrinsics = {60, 60, 47, 24}}), 0).cols, 96);
  EXPECT_EQ(PixelsOf(Open("wide.mp4", {.intrinsics = {40, 60, 31, 24}}), 0).cols, 64);
}

TEST_F(Video, KeepsEachFramesTimeThroughReorderingAndAnEditList) {
  Record(
      "-vf \"settb=1/1000,setpts='N*100+gte(N,20)*5000'\" -fps_mode passthrough "
      "-enc_time_base 1/1000 -pix_fmt yuv420p -bf 3 pause.mp4");
  Ffmpeg("-ss 1.75 -i pause.mp4 -c copy cut.mp4 -i pause.mp4 -map 1 -c copy pause.ts");
  for (const char* name : {"pause.mp4", "pause.ts"}) {
    const Recording whole = Open(name);
    ASSERT_EQ(whole.timestamps_ns.size(), 30);
    for (int i = 0; i < 30; ++i)
      EXPECT_EQ(whole.timestamps_ns[i], 100'000'000LL * (i < 20 ? i : i + 50));
    EXPECT_THAT(whole.notices, ElementsAre());
  }
  const Recording cut = Open("cut.mp4");
  ASSERT_EQ(cut.timestamps_ns.size(), 12);
  EXPECT_EQ(cut.timestamps_ns[2], 5'200'000'000);
  EXPECT_EQ(cv::norm(PixelsOf(cut, 0), PixelsOf(Open("pause.mp4"), 18)), 0);
  EXPECT_THAT(cut.notices, ElementsAre());
}

TEST_F(Video, SaysThatItIsTruncatedOrHasNoTimes) {
  Record("-g 1 -movflags faststart a.mp4 -g 1 a.mkv -g 1 a.avi a.h264 a.mjpeg");
  for (const std::string name : {"a.mp4", "a.mkv", "a.avi"}) {
    EXPECT_THAT(Open(name).notices, ElementsAre()) << name;
    fs::resize_file(folder_ / name, fs::file_size(folder_ / name) * 2 / 3);
    const Recording rest = Open(name);
    EXPECT_THAT(Said(rest.notices), HasSubstr("truncated")) << name;
    EXPECT_TRUE(rest.read_frame({rest.timestamps_ns.size() - 1}).ok()) << name;
  }
  const Recording bare = Open("a.h264");
  EXPECT_THAT(Said(bare.notices), HasSubstr("no usable time"));
  EXPECT_THAT(Said(Open("a.mjpeg").notices), HasSubstr("no usable time"));
  EXPECT_EQ(bare.timestamps_ns.back(), 2'900'000'000);
}

TEST_F(Video, KeepsItsDepthAndItsRange) {
  Record(
      "-frames:v 1 -c:v ffv1 -pix_fmt yuv420p10le ten.mkv -frames:v 1 -pix_fmt gray16be 16.png "
      "-frames:v 1 8.png -frames:v 1 -vf scale=out_range=full -color_range pc -c:v ffv1 "
      "-pix_fmt yuv420p full.mkv");
  const cv::Mat ten = PixelsOf(Open("ten.mkv"), 0);
  ASSERT_EQ(ten.type(), CV_16U);
  EXPECT_LT(Difference(ten, "16.png"), 256);
  EXPECT_LT(Difference(PixelsOf(Open("full.mkv"), 0), "8.png"), 0.5);
}

TEST_F(Video, InterlacedGivesItsEarlierField) {
  const std::string scene =
      "-f lavfi -i \"nullsrc=s=64x48:r=20:d=1,format=gray,geq=lum='40+10*N+2*Y'";
  Ffmpeg(scene + "\" -frames:v 1 first.png");
  for (const std::string order : {"tff", "bff"}) {
    Ffmpeg(absl::StrCat(scene, ",interlace=scan=", order,
                        ":lowpass=0\" -c:v ffv1 -flags +ildct -top ", order == "tff" ? 1 : 0,
                        " woven.mkv"));
    const Recording recording = Open("woven.mkv");
    EXPECT_LT(Difference(PixelsOf(recording, 0), "first.png"), 0.5) << order;
    EXPECT_THAT(Said(recording.notices), HasSubstr("interlaced"));
  }
}

TEST_F(Video, KeepsItsLargestResolution) {
  Record("-s 32x24 -c:v mpeg2video -r 25 small.m2v");
  Record("-c:v mpeg2video -r 25 large.m2v");
  Write("both.m2v",
        ReadBytes(folder_ / "small.m2v").value() + ReadBytes(folder_ / "large.m2v").value());
  const Recording recording = Open("both.m2v");
  EXPECT_EQ(recording.rig.cameras(0).width(), 64);
  EXPECT_EQ(PixelsOf(recording, 0).cols, 64);
  EXPECT_THAT(Said(recording.notices), HasSubstr("enlarged to 64x48"));
}

TEST_F(Video, StreamCanBeChosen) {
  Record("-map 0 -map 0 -s:v:1 32x24 two.mkv");
  EXPECT_THAT(Said(Open("two.mkv").notices), HasSubstr("0 is 64x48 and is read, 1 is 32x24"));
  EXPECT_EQ(PixelsOf(Open("two.mkv", {.fov_deg = 90, .video_stream = 1}), 0).cols, 32);
  EXPECT_THAT(Refusal(OpenRecording(folder_ / "two.mkv", {.video_stream = 2})),
              HasSubstr("from 0 to 1"));
}

TEST_F(Video, OfStrayScannerSkipsTheFrameThatItsEditListHides) {
  Record("-pix_fmt yuv420p -bf 0 whole.mkv");
  std::string odometry = "timestamp, frame, x\n";
  std::string imu = "timestamp, a_x, a_y, a_z, alpha_x, alpha_y, alpha_z\n";
  for (int i = 0; i < 30; ++i) {
    absl::StrAppend(&odometry, 500 + i / 8.0, ", ", i, ", nan\n");
    absl::StrAppend(&imu, 500 + i / 8.0, ", 0, -1, 0, 0.1, 0, 0\n");
    Write(absl::StrCat("scan/depth/", i, ".png"), Encoded(".png", cv::Mat(6, 8, CV_16U, 1000 + i)));
  }
  Ffmpeg("-ss 0.1 -i whole.mkv -c copy scan/rgb.mp4");
  Write("scan/odometry.csv", odometry);
  Write("scan/imu.csv", imu);
  Write("scan/camera_matrix.csv", "60, 0, 32\n0, 60, 24\n0, 0, 1");
  Write("scan/confidence/0.png", "");
  for (const std::string name : {"scan", "scan/rgb.mp4"}) {
    const Recording recording = Open(name, {});
    ASSERT_EQ(recording.timestamps_ns.size(), 29);
    EXPECT_EQ(recording.timestamps_ns[0], 500'125'000'000);
    EXPECT_EQ(recording.read_frame({.decode = true, .depth = true})->depth().data().substr(0, 2),
              "\xe9\x03");
    EXPECT_EQ(recording.rig.cameras(0).fx(), 60);
    EXPECT_NEAR(recording.imu.at(0).acceleration().y(), 9.81, 0.01);
    EXPECT_THAT(Said(recording.notices), HasSubstr("not used: confidence/"));
    EXPECT_THAT(Said(recording.notices), HasSubstr("taken for millimetres"));
  }
}

TEST_F(Video, OpensNothingButItsOwnFile) {
  Record("real.mkv");
  fs::copy(folder_ / "real.mkv", folder_ / "concat:%d.mkv");
  EXPECT_EQ(Open("concat:%d.mkv").timestamps_ns.size(), 30);
  const fs::path list = Write("list.mkv", "ffconcat version 1.0\n#\x01\nfile real.mkv\n");
  EXPECT_THAT(Refusal(OpenRecording(list, {})), HasSubstr("video that can be decoded"));
}

}  // namespace
}  // namespace reckon::files
