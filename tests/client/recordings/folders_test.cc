#include "reckon/client/depth_unit.h"
#include "reckon/client/recordings/folders/frame_times.h"
#include "reckon/tests/client/scratch.h"

namespace reckon::files {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;
using Names = std::vector<std::string>;

class Folder : public ScratchTest {
 protected:
  // Each image is filled with its place in `names`, counted from 1.
  void Fill(const Names& names, int type = CV_8U) const {
    for (int level = 0; const std::string& name : names)
      Write(name, Encoded(".png", cv::Mat(6, 8, type, cv::Scalar::all(++level))));
  }

  absl::StatusOr<Recording> Open(const RecordingOptions& options = {.fov_deg = 90,
                                                                    .baseline_m = 1}) const {
    return OpenRecording(folder_, options);
  }

  // For each frame, the levels of its images as the digits of a number; 0 for one that is absent.
  std::vector<int> Frames() const {
    const Recording recording = Open().value();
    std::vector<int> frames(recording.timestamps_ns.size());
    for (size_t i = 0; i < frames.size(); ++i) {
      if (!recording.read_frame({i, recording.cameras}).ok()) continue;
      for (int camera = 0; camera < recording.cameras; ++camera)
        frames[i] = 10 * frames[i] + static_cast<int>(cv::mean(PixelsOf(recording, i, camera))[0]);
    }
    return frames;
  }

  void Clear() const {
    fs::remove_all(folder_);
    fs::create_directory(folder_);
  }
};

TEST_F(Folder, PairsByNameOrTimeThoughEachCameraDroppedAFrame) {
  for (const Names& names : std::vector<Names>{
           {"left/0.png", "left/1.png", "left/3.png", "right/0.png", "right/2.png", "right/3.png"},
           {"Left/a0.png", "Left/a1.png", "Left/a3.png", "Right/b00.jpg", "Right/b02.jpg",
            "Right/b03.jpg"},
           {"0_left.png", "1_left.png", "3_left.png", "0_right.png", "2_right.png", "3_right.png"},
           {"L0.png", "L1.png", "L3.png", "R0.png", "R2.png", "R3.png"},
           {"cam0/1700000000.000.png", "cam0/1700000000.100.png", "cam0/1700000000.300.png",
            "cam1/1700000000.002.png", "cam1/1700000000.202.png", "cam1/1700000000.302.png"},
       }) {
    Clear();
    Fill(names);
    EXPECT_THAT(Frames(), ElementsAre(14, 20, 5, 36)) << names[0];
    EXPECT_THAT(Said(Open()->notices), Not(HasSubstr("by position")));
  }
}

TEST_F(Folder, PairsByEachCamerasOwnListOfTimes) {
  Fill({"left/0.png", "left/1.png", "left/2.png", "right/0.png", "right/1.png"});
  Write("left/times.txt", "5.0\n5.1\n5.2");
  Write("right/times.txt", "5.0\n5.2");
  EXPECT_THAT(Frames(), ElementsAre(14, 20, 35));
  EXPECT_EQ(Open()->timestamps_ns[2], 5'200'000'000);
}

TEST_F(Folder, PairsByPositionOnlyWithANotice) {
  Fill({"left/IMG_10.png", "left/IMG_11.png", "right/DSC_11.png", "right/DSC_12.png"});
  EXPECT_THAT(Frames(), ElementsAre(13, 24));
  EXPECT_THAT(Said(Open()->notices), HasSubstr("by position"));
  Fill({"right/DSC_13.png"});
  EXPECT_THAT(Refusal(Open()), HasSubstr("2 left images and 3 right"));
}

TEST_F(Folder, NeverTracksDepth) {
  for (const auto& [colour, depth] : std::vector<std::pair<Names, Names>>{
           {{"f-0.color.png", "f-1.color.png"}, {"f-0.depth.png", "f-1.depth.png"}},
           {{"0.jpg", "1.jpg"}, {"0.png", "1.png"}},
           {{"color/0.png", "color/1.png"}, {"depth/0.png", "depth/1.png"}},
       }) {
    Clear();
    Fill(depth, CV_16U);
    Fill(colour, CV_8UC3);
    EXPECT_THAT(Frames(), ElementsAre(1, 2)) << colour[0];
    EXPECT_EQ(PixelsOf(*Open(), 0).type(), CV_8U);
    EXPECT_EQ(Open()->holds_depth, depth[0] != "0.png");
    EXPECT_EQ(Open()->holds_depth,
              Said(Open()->notices).find("left out as depth") == std::string::npos);
  }
  EXPECT_THAT(Refusal(OpenRecording(folder_ / "depth", {})), HasSubstr("only depth"));
}

TEST_F(Folder, TakesTheDepthUnitFromTheFlagTheCalibrationOrTheLayout) {
  Fill({"rgb/0.png"});
  Fill({"depth/0.png"}, CV_16U);
  const auto unit = [this](const RecordingOptions& options) {
    return client::UnitsPerMetre(Open(options)->read_frame({.depth = true})->depth());
  };
  EXPECT_EQ(unit({}), 1000);
  Write("rgb.txt", "0 rgb/0.png");
  Write("depth.txt", "0 depth/0.png");
  EXPECT_EQ(unit({}), 5000);
  Write("camera.yaml",
        "{Camera.fx: 5, Camera.fy: 5, Camera.cx: 4, Camera.cy: 3, DepthMapFactor: 200}");
  EXPECT_EQ(unit({}), 200);
  EXPECT_EQ(unit({.depth_scale = 30}), 30);
}

TEST_F(Folder, LeavesOutStraysAndRefusesTwoImagesAnInstant) {
  Fill({"0.png", "1.png", "2.png", "mask.png"});
  Write("0.npy", "numbers");
  EXPECT_THAT(Frames(), ElementsAre(1, 2, 3));
  Fill({"0_seg.png", "1_seg.png", "2_seg.png"});
  EXPECT_THAT(Refusal(Open()), HasSubstr("several images for each instant"));
}

TEST_F(Folder, RefusesTwoImagesAnInstantHoweverTheyArePadded) {
  Fill({"000.png", "001.png", "002.png", "0_seg.png", "1_seg.png", "2_seg.png"});
  EXPECT_THAT(Refusal(Open()), HasSubstr("several images for each instant"));
}

TEST_F(Folder, ReadsEurocWithoutItsLists) {
  Fill({"mav0/cam0/data/1400000000000000001.png", "mav0/cam0/data/1400000000050000001.png",
        "mav0/cam1/data/1400000000000000001.png", "mav0/cam1/data/1400000000050000001.png"});
  EXPECT_THAT(Frames(), ElementsAre(13, 24));
  EXPECT_THAT(Open()->timestamps_ns, ElementsAre(1400000000000000001, 1400000000050000001));
}

TEST(TimesInNames, AreToldFromCounters) {
  constexpr int64_t kStart = 1'700'000'000'000'000'000;
  for (const auto& [names, start_ns] : std::vector<std::pair<std::vector<fs::path>, int64_t>>{
           {{"1700000000.0.png", "1700000000.05.png"}, kStart},
           {{"cam2_1700000000000.png", "cam2_1700000000050.png"}, kStart},
           {{"0_1700000000000000.png", "1_1700000000050000.png"}, kStart},
           {{"1700000000_000000000.png", "1700000000_050000000.png"}, kStart},
           {{"2023-11-14_22-13-20.000.png", "2023-11-14_22-13-20.050.png"}, kStart},
           {{"PXL_20231114_221320000.jpg", "PXL_20231114_221320050.jpg"}, kStart},
           {{"2.000.png", "2.050.png"}, 2'000'000'000},
           {{"1500000000000.png", "1500050000000.png"}, 1'500'000'000'000},
       }) {
    EXPECT_THAT(TimesInNames(names), ElementsAre(start_ns, start_ns + 50'000'000)) << names[0];
  }
  for (const std::vector<fs::path>& names : std::vector<std::vector<fs::path>>{
           {"0000000000.png", "0000000001.png"},
           {"frame30.png", "frame60.png"},
           {"take1.0001.png", "take1.0002.png"},
           {"1700000000_001.png", "1700000000_002.png"},
           {"20231114_221320_001.png", "20231114_221320_002.png"},
       }) {
    EXPECT_THAT(TimesInNames(names), ElementsAre()) << names[0];
  }
}

TEST_F(Folder, ReadsTimesInAnyUnitAndAmongOtherColumns) {
  Notices notices;
  for (const char* text :
       {"2\n2.05\n2.1", "2000\n2050\n2100", "2000000\n2050000\n2100000", "2e9\n2.05e9\n2.1e9",
        "00 2.00 9.5\n01 2.05 9.7\n02 2.10 9.9", "a.png 2\nb.png 2.05\nc.png 2.1",
        "2 a.png\n2.05 b.png\n2.1 c.png", "gain,time [ms]\n1.5,2000\n1.6,2050\n1.7,2100"}) {
    EXPECT_THAT(ReadTimesFile(Write("times.txt", text), notices).value(),
                ElementsAre(2'000'000'000, 2'050'000'000, 2'100'000'000))
        << text;
  }
  EXPECT_THAT(Said(notices), HasSubstr("taken for microseconds"));
  EXPECT_THAT(Refusal(ReadTimesFile(Write("times.txt", "0,1\n0,2\n0,3"), notices)),
              HasSubstr("decimal point"));
}

TEST_F(Folder, GetsItsCameraFromTheFieldOfViewOrAGuess) {
  Write("0.png", Encoded(".png", cv::Mat::zeros(200, 100, CV_8U)));
  const v1::Rig guess = Open({})->rig;
  EXPECT_TRUE(guess.camera_is_guess());
  EXPECT_NEAR(guess.cameras(0).fx(), 156.97, 0.01);
  EXPECT_EQ(guess.cameras(0).cx(), 49.5);
  const v1::Rig given = Open({.fov_deg = 90, .distortion = {-0.1}})->rig;
  EXPECT_FALSE(given.camera_is_guess());
  EXPECT_NEAR(given.cameras(0).fy(), 50, 1e-9);
  EXPECT_THAT(given.cameras(0).distortion(), ElementsAre(-0.1, 0, 0, 0));
}

TEST_F(Folder, SplitsImagesSideBySide) {
  cv::Mat both(6, 16, CV_16U, cv::Scalar(1000));
  both.colRange(8, 16) = 2000;
  Write("0.png", Encoded(".png", both));
  RecordingOptions options{.intrinsics = {5, 5, 4, 3}, .baseline_m = 1};
  EXPECT_THAT(Refusal(Open(options)), HasSubstr("--side-by-side"));
  options.side_by_side = true;
  const Recording recording = Open(options).value();
  EXPECT_EQ(recording.rig.cameras(1).width(), 8);
  EXPECT_EQ(cv::mean(PixelsOf(recording, 0, 0))[0], 1000);
  EXPECT_EQ(cv::mean(PixelsOf(recording, 0, 1))[0], 2000);
}

TEST_F(Folder, TakesTheSizeOfFlowFromItsFiles) {
  Write("0.flo", std::string("PIEH\x08\0\0\0\x06\0\0\0", 12) + std::string(8 * 6 * 8, 0));
  const v1::Camera camera = Open({.intrinsics = {5, 5, 4, 3}})->rig.cameras(0);
  EXPECT_EQ(std::pair(camera.width(), camera.height()), std::pair(8, 6));
}

}  // namespace
}  // namespace reckon::files
